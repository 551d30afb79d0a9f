// One port's share of a switch, with or without the plug-in. It shows how the modules go together, and is what
// co-simulation runs and synthesis counts.
//
//   s_rx -- tsn_rx_stamp -- m_rx ... the fabric ... s_queue -- tsn_egress_port -- tsn_postcard -- m_tx
//                                                                                     +---------- m_record
//
// The fabric is left outside. It must bring each frame's m_rx_ns to s_queue_rx_ns. The modules within explain the ports and
// the parameters.

`timescale 1ns / 1ps
`default_nettype none

module tsn_reference #(
    parameter        DATA_WIDTH     = 8,
    // 0 leaves out the stamps, the room for them in the queues, and tsn_postcard.
    parameter        PLUGIN         = 1,
    // The streams from receiving MACs.
    parameter        INGRESSES      = 1,
    parameter        CLOCK_PS       = 8000,
    parameter        QUEUE_BYTES    = 4096,
    parameter        QUEUE_FRAMES   = 32,
    parameter        ENTRIES        = 64,
    parameter        SPAN_BITS      = 16,
    parameter [63:0] BYTE_TIME      = 8 << 16,
    parameter [63:0] FRAMING_BYTES  = 12,
    parameter [63:0] GAP_BYTES      = 12,
    parameter        BUGS           = 0,
    parameter        BUFFER_BYTES   = 4096,
    parameter        BUFFER_RECORDS = 32,
    parameter        RULES          = 4
) (
    input  wire                              clk,
    input  wire                              rst,

    // tsn_clock
    input  wire                              clock_set,
    input  wire [63:0]                       clock_set_ns,
    input  wire                              clock_step,
    input  wire [31:0]                       clock_step_ns,
    input  wire [31:0]                       clock_trim,
    output wire [63:0]                       time_ns,

    // tsn_rx_stamp
    input  wire [INGRESSES*DATA_WIDTH-1:0]   s_rx_tdata,
    input  wire [INGRESSES*DATA_WIDTH/8-1:0] s_rx_tkeep,
    input  wire [INGRESSES-1:0]              s_rx_tvalid,
    output wire [INGRESSES-1:0]              s_rx_tready,
    input  wire [INGRESSES-1:0]              s_rx_tlast,
    output wire [INGRESSES*DATA_WIDTH-1:0]   m_rx_tdata,
    output wire [INGRESSES*DATA_WIDTH/8-1:0] m_rx_tkeep,
    output wire [INGRESSES-1:0]              m_rx_tvalid,
    input  wire [INGRESSES-1:0]              m_rx_tready,
    output wire [INGRESSES-1:0]              m_rx_tlast,
    output wire [INGRESSES*64-1:0]           m_rx_ns,

    // tsn_egress_port
    input  wire                              entry_write,
    input  wire [$clog2(ENTRIES)-1:0]        entry_index,
    input  wire [7:0]                        entry_gates,
    input  wire [31:0]                       entry_ns,
    input  wire [8*SPAN_BITS-1:0]            entry_beyond_ns,
    input  wire                              entry_is_last,
    input  wire                              list_start,
    input  wire [63:0]                       list_base_ns,
    input  wire [31:0]                       bug_shift_ns,
    input  wire [$clog2(ENTRIES)-1:0]        bug_entry,
    input  wire [31:0]                       bug_cut_ns,
    input  wire [7:0]                        bug_unguarded,
    input  wire [7:0]                        bug_behind,
    input  wire [7:0]                        bug_misclassed,
    input  wire [2:0]                        bug_gate,
    input  wire [8*DATA_WIDTH-1:0]           s_queue_tdata,
    input  wire [7:0]                        s_queue_tvalid,
    output wire [7:0]                        s_queue_tready,
    input  wire [7:0]                        s_queue_tlast,
    input  wire [8*16-1:0]                   s_queue_length,
    input  wire [8*64-1:0]                   s_queue_rx_ns,
    input  wire [8*4-1:0]                    s_queue_early_ns,

    // tsn_postcard
    input  wire                              enable,
    output wire [31:0]                       dropped,
    input  wire [RULES-1:0]                  rule_enable,
    input  wire                              rule_write,
    input  wire [7:0]                        rule_index,
    input  wire [3:0]                        rule_byte,
    input  wire [7:0]                        rule_value,
    input  wire [7:0]                        rule_mask,
    output wire [DATA_WIDTH-1:0]             m_tx_tdata,
    output wire [DATA_WIDTH/8-1:0]           m_tx_tkeep,
    output wire                              m_tx_tvalid,
    input  wire                              m_tx_tready,
    output wire                              m_tx_tlast,
    output wire [DATA_WIDTH-1:0]             m_record_tdata,
    output wire [DATA_WIDTH/8-1:0]           m_record_tkeep,
    output wire                              m_record_tvalid,
    input  wire                              m_record_tready,
    output wire                              m_record_tlast
);

localparam LANES      = DATA_WIDTH / 8;
localparam SIDE_WIDTH = PLUGIN != 0 ? 64 : 1;

wire [8*SIDE_WIDTH-1:0] queue_side;
wire [SIDE_WIDTH-1:0]   chosen_side;
wire [DATA_WIDTH-1:0]   chosen_tdata;
wire [LANES-1:0]        chosen_tkeep;
wire                    chosen_tvalid, chosen_tready, chosen_tlast;

tsn_clock #(.CLOCK_PS(CLOCK_PS)) clock (
    .clk(clk), .rst(rst), .set(clock_set), .set_ns(clock_set_ns), .step(clock_step), .step_ns(clock_step_ns),
    .trim(clock_trim), .time_ns(time_ns)
);

tsn_egress_port #(
    .DATA_WIDTH(DATA_WIDTH), .SIDE_WIDTH(SIDE_WIDTH), .CLOCK_PS(CLOCK_PS), .QUEUE_BYTES(QUEUE_BYTES),
    .QUEUE_FRAMES(QUEUE_FRAMES), .ENTRIES(ENTRIES), .SPAN_BITS(SPAN_BITS), .BYTE_TIME(BYTE_TIME),
    .FRAMING_BYTES(FRAMING_BYTES), .GAP_BYTES(GAP_BYTES), .BUGS(BUGS)
) port (
    .clk(clk), .rst(rst), .time_ns(time_ns),
    .entry_write(entry_write), .entry_index(entry_index), .entry_gates(entry_gates), .entry_ns(entry_ns),
    .entry_beyond_ns(entry_beyond_ns), .entry_is_last(entry_is_last), .list_start(list_start), .list_base_ns(list_base_ns),
    .bug_shift_ns(bug_shift_ns), .bug_entry(bug_entry), .bug_cut_ns(bug_cut_ns), .bug_unguarded(bug_unguarded),
    .bug_behind(bug_behind), .bug_misclassed(bug_misclassed), .bug_gate(bug_gate),
    .s_axis_tdata(s_queue_tdata), .s_axis_tvalid(s_queue_tvalid), .s_axis_tready(s_queue_tready),
    .s_axis_tlast(s_queue_tlast), .s_axis_length(s_queue_length), .s_axis_side(queue_side), .s_axis_early_ns(s_queue_early_ns),
    .m_axis_tdata(chosen_tdata), .m_axis_tkeep(chosen_tkeep), .m_axis_tvalid(chosen_tvalid), .m_axis_tready(chosen_tready),
    .m_axis_tlast(chosen_tlast), .m_axis_side(chosen_side)
);

generate
    if (PLUGIN != 0) begin : plugged
        wire [INGRESSES:0] unused_tuser;

        assign queue_side = s_queue_rx_ns;

        tsn_rx_stamp #(.DATA_WIDTH(DATA_WIDTH)) stampers [INGRESSES-1:0] (
            .clk(clk), .rst(rst), .time_ns(time_ns),
            .s_axis_tdata(s_rx_tdata), .s_axis_tkeep(s_rx_tkeep), .s_axis_tvalid(s_rx_tvalid), .s_axis_tready(s_rx_tready),
            .s_axis_tlast(s_rx_tlast), .s_axis_tuser(1'b0),
            .m_axis_tdata(m_rx_tdata), .m_axis_tkeep(m_rx_tkeep), .m_axis_tvalid(m_rx_tvalid), .m_axis_tready(m_rx_tready),
            .m_axis_tlast(m_rx_tlast), .m_axis_tuser(unused_tuser[INGRESSES-1:0]), .m_axis_rx_ns(m_rx_ns)
        );

        tsn_postcard #(
            .DATA_WIDTH(DATA_WIDTH), .BUFFER_BYTES(BUFFER_BYTES), .BUFFER_RECORDS(BUFFER_RECORDS), .RULES(RULES)
        ) postcard (
            .clk(clk), .rst(rst), .stream_rst(rst), .time_ns(time_ns), .enable(enable), .dropped(dropped),
            .rule_enable(rule_enable), .rule_write(rule_write), .rule_index(rule_index), .rule_byte(rule_byte),
            .rule_value(rule_value), .rule_mask(rule_mask),
            .s_axis_tdata(chosen_tdata), .s_axis_tkeep(chosen_tkeep), .s_axis_tvalid(chosen_tvalid),
            .s_axis_tready(chosen_tready), .s_axis_tlast(chosen_tlast), .s_axis_tuser(1'b0), .s_axis_rx_ns(chosen_side),
            .m_axis_tdata(m_tx_tdata), .m_axis_tkeep(m_tx_tkeep), .m_axis_tvalid(m_tx_tvalid), .m_axis_tready(m_tx_tready),
            .m_axis_tlast(m_tx_tlast), .m_axis_tuser(unused_tuser[INGRESSES]),
            .m_record_tdata(m_record_tdata), .m_record_tkeep(m_record_tkeep), .m_record_tvalid(m_record_tvalid),
            .m_record_tready(m_record_tready), .m_record_tlast(m_record_tlast)
        );
    end else begin : bare
        wire unused_inputs = &{s_queue_rx_ns, chosen_side, enable, rule_enable, rule_write, rule_index, rule_byte, rule_value,
                               rule_mask, m_record_tready};

        assign {m_rx_tdata, m_rx_tkeep, m_rx_tvalid, m_rx_tlast} = {s_rx_tdata, s_rx_tkeep, s_rx_tvalid, s_rx_tlast};
        assign {m_tx_tdata, m_tx_tkeep, m_tx_tvalid, m_tx_tlast} = {chosen_tdata, chosen_tkeep, chosen_tvalid, chosen_tlast};
        assign {s_rx_tready, chosen_tready} = {m_rx_tready, m_tx_tready};
        assign {queue_side, m_rx_ns, dropped, m_record_tdata, m_record_tkeep, m_record_tvalid, m_record_tlast} = 0;
    end
endgenerate

endmodule

`resetall
