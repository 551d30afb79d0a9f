// A source of frames for the benches: random lengths and bytes, with random pauses within and between them.

`timescale 1ns / 1ps

module random_frames #(
    parameter DATA_WIDTH = 8,
    // Sets several sources of one bench apart.
    parameter SALT = 0
) (
    input  wire                    clk,
    // Abandons the frame.
    input  wire                    rst,
    // Begins no new frame.
    input  wire                    stop,
    input  wire [15:0]             shortest,
    input  wire [15:0]             longest,
    input  wire [6:0]              pause_percent,

    output reg  [DATA_WIDTH-1:0]   tdata  = 0,
    output reg  [DATA_WIDTH/8-1:0] tkeep  = 0,
    output reg                     tvalid = 1'b0,
    input  wire                    tready,
    output reg                     tlast  = 1'b0,
    // Where in its frame the beat begins, and how long that is.
    output reg  [15:0]             offset = 0,
    output reg  [15:0]             length = 0
);

localparam LANES = DATA_WIDTH / 8;

integer seed, total = 0, done = 0;

initial begin
    if (!$value$plusargs("seed=%d", seed)) seed = 1;
    seed = seed * 7919 + 104729 * (SALT + 1);
end

always @(posedge clk) begin
    if (rst) begin
        tvalid <= 1'b0;
        done = total;
    end else if (!tvalid || tready) begin
        tvalid <= 1'b0;
        if (!(stop && done >= total) && {$random(seed)} % 100 >= pause_percent) begin
            if (done >= total) begin
                total = shortest + {$random(seed)} % (longest - shortest + 1);
                done  = 0;
            end
            tdata  <= {$random(seed), $random(seed)};
            tkeep  <= total - done >= LANES ? {LANES{1'b1}} : (1 << total - done) - 1;
            tvalid <= 1'b1;
            tlast  <= total - done <= LANES;
            offset <= done;
            length <= total;
            done = done + LANES;
        end
    end
end

endmodule
