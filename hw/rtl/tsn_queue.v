// One queue of the reference port.
//
// A frame comes with its length, so it can be chosen an edge after its first beat is in, and be cut through. The rest must
// then follow at the speed of the link. A full queue stalls its source, which decides what to drop.

`timescale 1ns / 1ps
`default_nettype none

module tsn_queue #(
    parameter DATA_WIDTH = 8,
    // What travels beside a frame, such as its rx time.
    parameter SIDE_WIDTH = 64,
    // What it holds; powers of two.
    parameter BYTES  = 4096,
    parameter FRAMES = 32
) (
    input  wire                    clk,
    input  wire                    rst,
    // A bug: a frame is offered only once the next has come.
    input  wire                    bug_behind,

    input  wire [DATA_WIDTH-1:0]   s_axis_tdata,
    input  wire                    s_axis_tvalid,
    output wire                    s_axis_tready,
    input  wire                    s_axis_tlast,
    // These three are read at the first beat. The length is in bytes, and stands in for tkeep. A fabric whose latency is not
    // whole in periods can say by how much the frame is early, for tsn_selector; others tie that to zero.
    input  wire [15:0]             s_axis_length,
    input  wire [SIDE_WIDTH-1:0]   s_axis_side,
    input  wire [3:0]              s_axis_early_ns,

    // A frame is offered. Its length and side hold until its last beat has left, and early_ns for one cycle.
    output wire                    waiting,
    output reg  [3:0]              early_ns = 4'd0,
    output wire [DATA_WIDTH-1:0]   m_axis_tdata,
    output wire                    m_axis_tvalid,
    input  wire                    m_axis_tready,
    output wire                    m_axis_tlast,
    output wire [15:0]             m_axis_length,
    output wire [SIDE_WIDTH-1:0]   m_axis_side
);

reg                    in_frame = 1'b0;
reg [$clog2(FRAMES):0] frames   = 0;

wire beats_ready, descriptors_ready, described;
wire admitted = in_frame || descriptors_ready;
wire taken    = s_axis_tvalid && s_axis_tready;
wire enters   = taken && !in_frame;
wire leaves   = m_axis_tvalid && m_axis_tready && m_axis_tlast;
wire changes  = enters || leaves || (taken && s_axis_tlast) || early_ns != 0 || rst;

assign s_axis_tready = beats_ready && admitted;
assign waiting       = described && !(bug_behind && frames == 1);

always @(posedge clk) if (changes) begin
    if (taken) in_frame <= !s_axis_tlast;
    if (enters != leaves) frames <= enters ? frames + 1'b1 : frames - 1'b1;
    early_ns <= enters && (!waiting || (leaves && frames == (bug_behind ? 2 : 1))) ? s_axis_early_ns : 4'd0;
    if (rst) {in_frame, frames} <= 0;
end

tsn_fifo #(.WIDTH(DATA_WIDTH + 1), .DEPTH(BYTES / (DATA_WIDTH / 8)), .BLOCK_RAM(1)) beats (
    .clk(clk), .rst(rst),
    .s_data({s_axis_tlast, s_axis_tdata}), .s_valid(s_axis_tvalid && admitted), .s_ready(beats_ready),
    .s_commit(1'b1), .s_discard(1'b0),
    .m_data({m_axis_tlast, m_axis_tdata}), .m_valid(m_axis_tvalid), .m_ready(m_axis_tready)
);

tsn_fifo #(.WIDTH(SIDE_WIDTH + 16), .DEPTH(FRAMES), .BLOCK_RAM(0)) descriptors (
    .clk(clk), .rst(rst),
    .s_data({s_axis_side, s_axis_length}), .s_valid(enters), .s_ready(descriptors_ready), .s_commit(1'b1), .s_discard(1'b0),
    .m_data({m_axis_side, m_axis_length}), .m_valid(described), .m_ready(leaves)
);

endmodule

`resetall
