// Copies the frames that a port sends, each with its rx time and the time of its first byte out.
//
// The main path passes as wires, and no reset touches it. The copy follows one edge later and has no ready, so nothing
// behind it can stall the port. Only whole frames are copied: those that begin while enable is high and rst is low.

`timescale 1ns / 1ps
`default_nettype none

module tsn_mirror #(
    parameter DATA_WIDTH = 8,
    parameter USER_WIDTH = 1,
    // From a frame's first beat here to its first bit on the wire. It is added to the tx time.
    parameter [63:0] LATENCY_NS = 0
) (
    input  wire                    clk,
    // Ends the copy at once, but keeps track of where the main path's frames begin.
    input  wire                    rst,
    // The reset of the main path: the beat after it begins a frame. A copy under way ends with an empty beat.
    input  wire                    stream_rst,
    input  wire [63:0]             time_ns,
    input  wire                    enable,

    input  wire [DATA_WIDTH-1:0]   s_axis_tdata,
    input  wire [DATA_WIDTH/8-1:0] s_axis_tkeep,
    input  wire                    s_axis_tvalid,
    output wire                    s_axis_tready,
    input  wire                    s_axis_tlast,
    input  wire [USER_WIDTH-1:0]   s_axis_tuser,
    // Read at the first beat.
    input  wire [63:0]             s_axis_rx_ns,

    output wire [DATA_WIDTH-1:0]   m_axis_tdata,
    output wire [DATA_WIDTH/8-1:0] m_axis_tkeep,
    output wire                    m_axis_tvalid,
    input  wire                    m_axis_tready,
    output wire                    m_axis_tlast,
    output wire [USER_WIDTH-1:0]   m_axis_tuser,

    // Both times hold from a copy's first beat to its last.
    output reg  [DATA_WIDTH-1:0]   copy_data,
    output reg  [DATA_WIDTH/8-1:0] copy_keep,
    output reg                     copy_valid = 1'b0,
    output reg                     copy_last,
    output reg  [63:0]             copy_rx_ns,
    output reg  [63:0]             copy_tx_ns
);

reg in_frame = 1'b0;
reg copying  = 1'b0;

wire beat   = s_axis_tvalid && m_axis_tready;
wire first  = !in_frame;
wire copied = first ? enable : copying;

assign m_axis_tdata  = s_axis_tdata;
assign m_axis_tkeep  = s_axis_tkeep;
assign m_axis_tvalid = s_axis_tvalid;
assign s_axis_tready = m_axis_tready;
assign m_axis_tlast  = s_axis_tlast;
assign m_axis_tuser  = s_axis_tuser;

always @(posedge clk) begin
    copy_valid <= beat && copied;
    if (beat) begin
        in_frame  <= !s_axis_tlast;
        copying   <= copied && !s_axis_tlast;
        copy_data <= s_axis_tdata;
        copy_keep <= s_axis_tkeep;
        copy_last <= s_axis_tlast;
        if (first) begin
            copy_rx_ns <= s_axis_rx_ns;
            copy_tx_ns <= time_ns + LATENCY_NS;
        end
    end
    if (stream_rst) begin
        {in_frame, copying} <= 2'b00;
        copy_valid <= copying;
        copy_keep  <= 0;
        copy_last  <= 1'b1;
    end
    if (rst) {copying, copy_valid} <= 2'b00;
end

`ifdef FORMAL
reg        f_in_frame = 1'b0;
reg [63:0] f_rx_ns, f_tx_ns;

always @(posedge clk) begin
    if (m_axis_tvalid && m_axis_tready) begin
        f_in_frame <= !m_axis_tlast;
        if (!f_in_frame) {f_rx_ns, f_tx_ns} <= {s_axis_rx_ns, time_ns + LATENCY_NS};
    end
    if (stream_rst) f_in_frame <= 1'b0;
end

always @* begin
    assert (in_frame == f_in_frame && (in_frame || !copying));
    // A copy has the times of its frame's first beat.
    if (copying || copy_valid) assert (copy_rx_ns == f_rx_ns && copy_tx_ns == f_tx_ns);
end
`endif

endmodule

`resetall
