// Sums up the bytes of each frame of a stream for the benches, so that a change of any byte or of their order shows.

`timescale 1ns / 1ps

module frame_digest #(
    parameter DATA_WIDTH = 8
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire [DATA_WIDTH-1:0]   data,
    input  wire [DATA_WIDTH/8-1:0] keep,
    input  wire                    valid,
    input  wire                    last,
    // Both follow the last beat by one cycle.
    output reg                     done = 1'b0,
    output reg  [63:0]             digest
);

reg [63:0] sum = 1;
integer    lane;

always @(posedge clk) begin
    done <= valid && last && !rst;
    if (valid) begin
        for (lane = 0; lane < DATA_WIDTH / 8; lane = lane + 1) if (keep[lane]) sum = sum * 257 + data[8*lane +: 8];
        if (last) digest <= sum;
    end
    if (rst || (valid && last)) sum = 1;
end

endmodule
