// The postcard plug-in of TSNCard (Wang et al., "Enabling Network Diagnostics in Time-Sensitive Networking", section IV-C)
// for one egress port. It goes between transmission selection and the MAC.
//
//   s_axis ---- tsn_mirror ---------------------------------------------------- m_axis
//                   +-- tsn_flow_filter, tsn_record_buffer -- tsn_record_stream -- m_record
//
// The main path passes as wires. Each wanted frame goes to the processor with its rx and tx times, in the layout that
// tsn_record_stream.v gives, or is dropped whole and counted. All ports belong to clk, and both resets are synchronous.

`timescale 1ns / 1ps
`default_nettype none

module tsn_postcard #(
    // 8 or 64.
    parameter DATA_WIDTH = 8,
    parameter USER_WIDTH = 1,
    // What can wait for the processor: powers of two, and at most 32,768 bytes. Line rate takes two of the longest frames.
    parameter BUFFER_BYTES   = 4096,
    parameter BUFFER_RECORDS = 32,
    // Of the flow filter, from 1 to 256.
    parameter RULES = 4,
    // The number that each record bears.
    parameter [7:0] PORT = 0,
    // From a frame's first beat here to its first bit on the wire. It is added to the tx time.
    parameter [63:0] LATENCY_NS = 0
) (
    input  wire                    clk,
    // Empties the buffer and clears dropped, at any time. Reset the sink of m_record with it.
    input  wire                    rst,
    // The reset of the main path, which may be the same signal. A frame that it cuts short is dropped.
    input  wire                    stream_rst,
    input  wire [63:0]             time_ns,

    // Debug mode. A frame is recorded if this is high at its first beat.
    input  wire                    enable,
    // The records that were lost. It wraps.
    output wire [31:0]             dropped,

    // The flow filter; see tsn_flow_filter.v. Tie all to zero to record every frame.
    input  wire [RULES-1:0]        rule_enable,
    input  wire                    rule_write,
    input  wire [7:0]              rule_index,
    input  wire [3:0]              rule_byte,
    input  wire [7:0]              rule_value,
    input  wire [7:0]              rule_mask,

    // From transmission selection. s_axis_rx_ns is the stamp of tsn_rx_stamp, and is read at the first beat.
    input  wire [DATA_WIDTH-1:0]   s_axis_tdata,
    input  wire [DATA_WIDTH/8-1:0] s_axis_tkeep,
    input  wire                    s_axis_tvalid,
    output wire                    s_axis_tready,
    input  wire                    s_axis_tlast,
    input  wire [USER_WIDTH-1:0]   s_axis_tuser,
    input  wire [63:0]             s_axis_rx_ns,

    // To the MAC.
    output wire [DATA_WIDTH-1:0]   m_axis_tdata,
    output wire [DATA_WIDTH/8-1:0] m_axis_tkeep,
    output wire                    m_axis_tvalid,
    input  wire                    m_axis_tready,
    output wire                    m_axis_tlast,
    output wire [USER_WIDTH-1:0]   m_axis_tuser,

    // To the processor, one packet for each record.
    output wire [DATA_WIDTH-1:0]   m_record_tdata,
    output wire [DATA_WIDTH/8-1:0] m_record_tkeep,
    output wire                    m_record_tvalid,
    input  wire                    m_record_tready,
    output wire                    m_record_tlast
);

generate
    if (DATA_WIDTH != 8 && DATA_WIDTH != 64) begin : bad_width
        DATA_WIDTH_must_be_8_or_64 error ();
    end
endgenerate

wire [DATA_WIDTH-1:0]   copy_data, held_data;
wire [DATA_WIDTH/8-1:0] copy_keep;
wire                    copy_valid, copy_last, copy_wanted, held_valid, held_ready, held_last;
wire [63:0]             copy_rx_ns, copy_tx_ns, held_rx_ns, held_tx_ns;
wire [15:0]             held_length, held_dropped;

tsn_mirror #(.DATA_WIDTH(DATA_WIDTH), .USER_WIDTH(USER_WIDTH), .LATENCY_NS(LATENCY_NS)) mirror (
    .clk(clk), .rst(rst), .stream_rst(stream_rst), .time_ns(time_ns), .enable(enable),
    .s_axis_tdata(s_axis_tdata), .s_axis_tkeep(s_axis_tkeep), .s_axis_tvalid(s_axis_tvalid), .s_axis_tready(s_axis_tready),
    .s_axis_tlast(s_axis_tlast), .s_axis_tuser(s_axis_tuser), .s_axis_rx_ns(s_axis_rx_ns),
    .m_axis_tdata(m_axis_tdata), .m_axis_tkeep(m_axis_tkeep), .m_axis_tvalid(m_axis_tvalid), .m_axis_tready(m_axis_tready),
    .m_axis_tlast(m_axis_tlast), .m_axis_tuser(m_axis_tuser),
    .copy_data(copy_data), .copy_keep(copy_keep), .copy_valid(copy_valid), .copy_last(copy_last),
    .copy_rx_ns(copy_rx_ns), .copy_tx_ns(copy_tx_ns)
);

tsn_flow_filter #(.DATA_WIDTH(DATA_WIDTH), .RULES(RULES)) filter (
    .clk(clk), .rst(rst),
    .rule_enable(rule_enable), .rule_write(rule_write), .rule_index(rule_index), .rule_byte(rule_byte),
    .rule_value(rule_value), .rule_mask(rule_mask),
    .s_data(copy_data), .s_keep(copy_keep), .s_valid(copy_valid), .s_last(copy_last), .wanted(copy_wanted)
);

tsn_record_buffer #(.DATA_WIDTH(DATA_WIDTH), .BYTES(BUFFER_BYTES), .RECORDS(BUFFER_RECORDS)) buffer (
    .clk(clk), .rst(rst),
    .s_data(copy_data), .s_keep(copy_keep), .s_valid(copy_valid), .s_last(copy_last), .s_wanted(copy_wanted),
    .s_rx_ns(copy_rx_ns), .s_tx_ns(copy_tx_ns),
    .m_data(held_data), .m_valid(held_valid), .m_ready(held_ready), .m_last(held_last),
    .m_rx_ns(held_rx_ns), .m_tx_ns(held_tx_ns), .m_length(held_length), .m_dropped(held_dropped),
    .dropped(dropped)
);

tsn_record_stream #(.DATA_WIDTH(DATA_WIDTH), .PORT(PORT)) stream (
    .clk(clk), .rst(rst),
    .s_data(held_data), .s_valid(held_valid), .s_ready(held_ready), .s_last(held_last),
    .s_rx_ns(held_rx_ns), .s_tx_ns(held_tx_ns), .s_length(held_length), .s_dropped(held_dropped),
    .m_axis_tdata(m_record_tdata), .m_axis_tkeep(m_record_tkeep), .m_axis_tvalid(m_record_tvalid),
    .m_axis_tready(m_record_tready), .m_axis_tlast(m_record_tlast)
);

`ifdef FORMAL
always @* begin
    // The main path is untouched, in every state and whatever any input does. The modules within add their own properties.
    assert ({m_axis_tdata, m_axis_tkeep, m_axis_tvalid, m_axis_tlast, m_axis_tuser, m_axis_tready} ==
            {s_axis_tdata, s_axis_tkeep, s_axis_tvalid, s_axis_tlast, s_axis_tuser, s_axis_tready});

    cover (dropped != 0 && m_record_tvalid && !m_record_tready && m_axis_tvalid && m_axis_tready);
end
`endif

endmodule

`resetall
