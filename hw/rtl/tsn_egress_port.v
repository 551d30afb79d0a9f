// A small 802.1Qbv egress port to host the plug-in: eight queues, a gate list and strict priority, with bugs to switch on.
//
// The fabric feeds each queue by a stream of its own, queue 0 in the lowest bits. A frame that finds the link free and its
// gate open has its first beat out two edges after that came in. The modules within explain the parameters.

`timescale 1ns / 1ps
`default_nettype none

module tsn_egress_port #(
    parameter        DATA_WIDTH    = 8,
    parameter        SIDE_WIDTH    = 64,
    parameter        CLOCK_PS      = 8000,
    parameter        QUEUE_BYTES   = 4096,
    parameter        QUEUE_FRAMES  = 32,
    parameter        ENTRIES       = 64,
    parameter        SPAN_BITS     = 16,
    parameter [63:0] BYTE_TIME     = 8 << 16,
    parameter [63:0] FRAMING_BYTES = 12,
    parameter [63:0] GAP_BYTES     = 12,
    // 0 leaves out the logic of the bugs.
    parameter        BUGS          = 0
) (
    input  wire                       clk,
    input  wire                       rst,
    input  wire [63:0]                time_ns,

    // The gate list; see tsn_gate_list.v.
    input  wire                       entry_write,
    input  wire [$clog2(ENTRIES)-1:0] entry_index,
    input  wire [7:0]                 entry_gates,
    input  wire [31:0]                entry_ns,
    input  wire [8*SPAN_BITS-1:0]     entry_beyond_ns,
    input  wire                       entry_is_last,
    input  wire                       list_start,
    input  wire [63:0]                list_base_ns,

    // Gate bugs, which are off at zero. The list runs late; an entry shuts too soon; some queues keep no guard band.
    input  wire [31:0]                bug_shift_ns,
    input  wire [$clog2(ENTRIES)-1:0] bug_entry,
    input  wire [31:0]                bug_cut_ns,
    input  wire [7:0]                 bug_unguarded,
    // Queue bugs. Some queues run a frame behind; some obey the gate bug_gate in place of their own.
    input  wire [7:0]                 bug_behind,
    input  wire [7:0]                 bug_misclassed,
    input  wire [2:0]                 bug_gate,

    // From the fabric; see tsn_queue.v.
    input  wire [8*DATA_WIDTH-1:0]    s_axis_tdata,
    input  wire [7:0]                 s_axis_tvalid,
    output wire [7:0]                 s_axis_tready,
    input  wire [7:0]                 s_axis_tlast,
    input  wire [8*16-1:0]            s_axis_length,
    input  wire [8*SIDE_WIDTH-1:0]    s_axis_side,
    input  wire [8*4-1:0]             s_axis_early_ns,

    // To the MAC.
    output wire [DATA_WIDTH-1:0]      m_axis_tdata,
    output wire [DATA_WIDTH/8-1:0]    m_axis_tkeep,
    output wire                       m_axis_tvalid,
    input  wire                       m_axis_tready,
    output wire                       m_axis_tlast,
    output wire [SIDE_WIDTH-1:0]      m_axis_side
);

localparam LANES = DATA_WIDTH / 8;
localparam BUGGY = BUGS != 0;

generate
    if (DATA_WIDTH != 8 && DATA_WIDTH != 64) begin : bad_width
        DATA_WIDTH_must_be_8_or_64 error ();
    end
endgenerate

wire [DATA_WIDTH-1:0]  head_data [0:7];
wire [SIDE_WIDTH-1:0]  head_side [0:7];
wire [7:0]             head_valid, head_last, waiting, gate_open, gate_opening, queue_open;
wire [3:0]             gate_early_ns;
wire [8*4-1:0]         queue_early_ns;
wire [8*16-1:0]        lengths;
wire [SPAN_BITS-1:0]   left_ns;
wire [8*SPAN_BITS-1:0] gate_beyond_ns, queue_beyond_ns;
wire                   sending;
wire [2:0]             chosen;

wire [15:0] spare = -lengths[16*chosen +: 16] % LANES[15:0];  // the lanes that the last beat leaves empty

assign m_axis_tdata  = head_data[chosen];
assign m_axis_tkeep  = m_axis_tlast ? {LANES{1'b1}} >> spare : {LANES{1'b1}};
assign m_axis_tvalid = sending && head_valid[chosen];
assign m_axis_tlast  = head_last[chosen];
assign m_axis_side   = head_side[chosen];

genvar q;
generate
    for (q = 0; q < 8; q = q + 1) begin : queues
        wire [2:0] gate = BUGGY && bug_misclassed[q] ? bug_gate : q;
        wire [3:0] frame_early_ns;
        wire [3:0] opening_ns = gate_opening[gate] ? gate_early_ns : 4'd0;

        assign queue_early_ns[4*q +: 4] = frame_early_ns > opening_ns ? frame_early_ns : opening_ns;
        assign queue_open[q] = gate_open[gate];
        assign queue_beyond_ns[SPAN_BITS*q +: SPAN_BITS] = gate_beyond_ns[SPAN_BITS*gate +: SPAN_BITS];

        tsn_queue #(.DATA_WIDTH(DATA_WIDTH), .SIDE_WIDTH(SIDE_WIDTH), .BYTES(QUEUE_BYTES), .FRAMES(QUEUE_FRAMES)) queue (
            .clk(clk), .rst(rst), .bug_behind(BUGGY && bug_behind[q]),
            .s_axis_tdata(s_axis_tdata[DATA_WIDTH*q +: DATA_WIDTH]), .s_axis_tvalid(s_axis_tvalid[q]),
            .s_axis_tready(s_axis_tready[q]), .s_axis_tlast(s_axis_tlast[q]), .s_axis_length(s_axis_length[16*q +: 16]),
            .s_axis_side(s_axis_side[SIDE_WIDTH*q +: SIDE_WIDTH]), .s_axis_early_ns(s_axis_early_ns[4*q +: 4]),
            .waiting(waiting[q]), .early_ns(frame_early_ns), .m_axis_tdata(head_data[q]), .m_axis_tvalid(head_valid[q]),
            .m_axis_tready(sending && chosen == q && m_axis_tready), .m_axis_tlast(head_last[q]),
            .m_axis_length(lengths[16*q +: 16]), .m_axis_side(head_side[q])
        );
    end
endgenerate

tsn_gate_list #(.CLOCK_PS(CLOCK_PS), .ENTRIES(ENTRIES), .SPAN_BITS(SPAN_BITS)) list (
    .clk(clk), .rst(rst), .time_ns(time_ns),
    .entry_write(entry_write), .entry_index(entry_index), .entry_gates(entry_gates), .entry_ns(entry_ns),
    .entry_beyond_ns(entry_beyond_ns), .entry_is_last(entry_is_last), .start(list_start), .base_ns(list_base_ns),
    .bug_shift_ns(BUGGY ? bug_shift_ns : 32'd0), .bug_entry(bug_entry), .bug_cut_ns(BUGGY ? bug_cut_ns : 32'd0),
    .open(gate_open), .left_ns(left_ns), .beyond_ns(gate_beyond_ns), .opening(gate_opening), .early_ns(gate_early_ns)
);

tsn_selector #(
    .CLOCK_PS(CLOCK_PS), .SPAN_BITS(SPAN_BITS), .BYTE_TIME(BYTE_TIME), .FRAMING_BYTES(FRAMING_BYTES), .GAP_BYTES(GAP_BYTES)
) selector (
    .clk(clk), .rst(rst), .time_ns(time_ns[SPAN_BITS:0]), .bug_unguarded(BUGGY ? bug_unguarded : 8'd0),
    .waiting(waiting), .lengths(lengths), .early_ns(queue_early_ns), .open(queue_open), .left_ns(left_ns),
    .beyond_ns(queue_beyond_ns), .sending(sending), .chosen(chosen), .sent(m_axis_tvalid && m_axis_tready && m_axis_tlast)
);

endmodule

`resetall
