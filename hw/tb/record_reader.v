// Takes the record stream apart for the benches. It sets done for one cycle after each record.

`timescale 1ns / 1ps

module record_reader #(
    parameter DATA_WIDTH = 8,
    parameter [7:0] PORT = 0
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire [DATA_WIDTH-1:0]   tdata,
    input  wire [DATA_WIDTH/8-1:0] tkeep,
    input  wire                    tvalid,
    input  wire                    tready,
    input  wire                    tlast,

    output reg                     done = 1'b0,
    // Whether the stream has kept to the rules of AXI-Stream, and each record to its layout.
    output reg                     sound = 1'b1,
    output reg  [15:0]             length,
    output reg  [15:0]             dropped,
    output reg  [63:0]             rx_ns,
    output reg  [63:0]             tx_ns,
    output wire [63:0]             digest
);

reg [191:0]                     header;
reg [DATA_WIDTH+DATA_WIDTH/8:0] stalled_beat;
reg                             stalled = 1'b0, in_payload = 1'b0;
integer                         count = 0, lane;

frame_digest #(.DATA_WIDTH(DATA_WIDTH)) payload (
    .clk(clk), .rst(rst), .data(tdata), .keep(tkeep), .valid(tvalid && tready && in_payload), .last(tlast), .digest(digest)
);

always @(posedge clk) begin
    done <= 1'b0;
    if (stalled && {tvalid, tlast, tkeep, tdata} !== {1'b1, stalled_beat}) sound <= 1'b0;
    {stalled, stalled_beat} <= {tvalid && !tready && !rst, tlast, tkeep, tdata};
    if (tvalid && tready && !rst) begin
        if (count < 24) header[8*count +: DATA_WIDTH] = tdata;
        for (lane = 0; lane < DATA_WIDTH / 8; lane = lane + 1) count = count + tkeep[lane];
        if ((tlast ? tkeep & tkeep + 1'b1 : ~tkeep) !== {DATA_WIDTH/8{1'b0}}) sound <= 1'b0;
        if (tlast) begin
            if (header[31:0] !== {PORT, 8'd1, "CP"} || count !== 24 + header[47:32]) sound <= 1'b0;
            {done, tx_ns, rx_ns, dropped, length} <= {1'b1, header[191:32]};
            count = 0;
        end
    end
    if (rst) count = 0;
    in_payload <= count >= 24;
end

endmodule
