// Gives each frame of a stream the time of its first byte. It goes right behind the MAC that receives.
//
// The stream passes as wires. The stamp is that of the first edge at which the frame is offered, however long the sink
// stalls, and holds until its last beat. Carry it to the egress port beside the frame, in tuser or a descriptor.

`timescale 1ns / 1ps
`default_nettype none

module tsn_rx_stamp #(
    // 8 or 64.
    parameter DATA_WIDTH = 8,
    parameter USER_WIDTH = 1,
    // From a frame's first bit on the wire to its first beat here. It is taken off the stamp.
    parameter [63:0] LATENCY_NS = 0
) (
    input  wire                    clk,
    // The reset of the stream: the beat after it begins a frame.
    input  wire                    rst,
    input  wire [63:0]             time_ns,

    input  wire [DATA_WIDTH-1:0]   s_axis_tdata,
    input  wire [DATA_WIDTH/8-1:0] s_axis_tkeep,
    input  wire                    s_axis_tvalid,
    output wire                    s_axis_tready,
    input  wire                    s_axis_tlast,
    input  wire [USER_WIDTH-1:0]   s_axis_tuser,

    output wire [DATA_WIDTH-1:0]   m_axis_tdata,
    output wire [DATA_WIDTH/8-1:0] m_axis_tkeep,
    output wire                    m_axis_tvalid,
    input  wire                    m_axis_tready,
    output wire                    m_axis_tlast,
    output wire [USER_WIDTH-1:0]   m_axis_tuser,
    output wire [63:0]             m_axis_rx_ns
);

generate
    if (DATA_WIDTH != 8 && DATA_WIDTH != 64) begin : bad_width
        DATA_WIDTH_must_be_8_or_64 error ();
    end
endgenerate

reg        stamped = 1'b0;
reg [63:0] stamp   = 64'd0;

assign m_axis_tdata  = s_axis_tdata;
assign m_axis_tkeep  = s_axis_tkeep;
assign m_axis_tvalid = s_axis_tvalid;
assign s_axis_tready = m_axis_tready;
assign m_axis_tlast  = s_axis_tlast;
assign m_axis_tuser  = s_axis_tuser;
assign m_axis_rx_ns  = (s_axis_tvalid && !stamped ? time_ns : stamp) - LATENCY_NS;

always @(posedge clk) begin
    if (s_axis_tvalid) begin
        if (!stamped) stamp <= time_ns;
        stamped <= !(m_axis_tready && s_axis_tlast);
    end
    if (rst) stamped <= 1'b0;
end

`ifdef FORMAL
reg        f_under_way = 1'b0;
reg [63:0] f_earlier_ns;

always @(posedge clk) begin
    if (m_axis_tvalid) f_under_way <= !(m_axis_tready && m_axis_tlast);
    if (m_axis_tvalid) f_earlier_ns <= m_axis_rx_ns;
    if (rst) f_under_way <= 1'b0;
end

always @* begin
    // The stream is untouched.
    assert ({m_axis_tdata, m_axis_tkeep, m_axis_tvalid, m_axis_tlast, m_axis_tuser, m_axis_tready} ==
            {s_axis_tdata, s_axis_tkeep, s_axis_tvalid, s_axis_tlast, s_axis_tuser, s_axis_tready});
    // A frame gets the time at which it is first offered, and keeps it.
    assert (stamped == f_under_way);
    if (f_under_way) assert (m_axis_rx_ns == f_earlier_ns);
    else if (m_axis_tvalid) assert (m_axis_rx_ns + LATENCY_NS == time_ns);

    cover (f_under_way && m_axis_tvalid && m_axis_tlast && m_axis_rx_ns + LATENCY_NS != time_ns);
end
`endif

endmodule

`resetall
