// The transmission selection of the reference port: the highest queue whose first frame ends before its gate shuts.
//
// It paces frames by the clock, so the MAC may take beats faster than it sends them. A frame leaves at the last edge before
// its true start, when the link is free, its gate open and itself due. But it is chosen and counted by that nanosecond, so
// that rounding neither changes the order of frames nor adds up in a backlog.

`timescale 1ns / 1ps
`default_nettype none

module tsn_selector #(
    parameter CLOCK_PS = 8000,
    // The bits of a frame's time on the wire in ns, with its gap.
    parameter SPAN_BITS = 16,
    // A byte's time on the wire, in units of 2^-16 ns and rounded down.
    parameter [63:0] BYTE_TIME = 8 << 16,
    // What the MAC adds to each frame: preamble and FCS, and the gap after them.
    parameter [63:0] FRAMING_BYTES = 12,
    parameter [63:0] GAP_BYTES     = 12
) (
    input  wire                   clk,
    input  wire                   rst,
    // The low bits of the clock.
    input  wire [SPAN_BITS:0]     time_ns,
    // A bug: these queues start frames whether or not they fit.
    input  wire [7:0]             bug_unguarded,

    // From the queues.
    input  wire [7:0]             waiting,
    input  wire [8*16-1:0]        lengths,
    // How long after the next edge each frame is due and its gate open.
    input  wire [8*4-1:0]         early_ns,
    // From tsn_gate_list.
    input  wire [7:0]             open,
    input  wire [SPAN_BITS-1:0]   left_ns,
    input  wire [8*SPAN_BITS-1:0] beyond_ns,

    // The queue chosen has the link from the edge that raises sending until the one with sent.
    output reg                    sending = 1'b0,
    output reg  [2:0]             chosen  = 3'd0,
    input  wire                   sent
);

localparam PERIOD_NS = CLOCK_PS / 1000;
// What happens up to so long after the next edge is rounded down to it.
localparam SLACK_NS = (2 * CLOCK_PS - 1) / 1000 - PERIOD_NS;

function [SPAN_BITS:0] wire_ns(input [15:0] length, input [63:0] overhead);
    reg [46-SPAN_BITS:0] unused_high;
    reg [15:0]           unused_fraction;
    {unused_high, wire_ns, unused_fraction} = ({48'd0, length} + overhead) * BYTE_TIME + 64'hffff;
endfunction

// While busy, the link is taken until free_ns. Times wrap, and a negative difference has the top bit set.
reg               busy    = 1'b0;
reg [SPAN_BITS:0] free_ns = 0;

wire [SPAN_BITS:0] next_edge_ns  = time_ns + PERIOD_NS[SPAN_BITS:0];
wire [SPAN_BITS:0] until_free_ns = free_ns - next_edge_ns;
wire               free_by_then  = !busy || until_free_ns[SPAN_BITS];
wire               may_choose    = !sending && (free_by_then || until_free_ns <= SLACK_NS[SPAN_BITS:0]);
wire [7:0]         candidates    = may_choose ? waiting & open : 8'd0;
wire [3:0]         link_ns       = may_choose && !free_by_then ? until_free_ns[3:0] : 4'd0;

// These times count from the next edge.
reg [3:0] start_ns, best_ns;
reg       fits, found;
reg [2:0] best;
integer   queue;

function [SPAN_BITS:0] widened(input [3:0] ns);
    widened = {{SPAN_BITS-3{1'b0}}, ns};
endfunction

always @* begin
    {found, best, fits, start_ns, queue} = 0;
    best_ns = SLACK_NS[3:0];
    if (candidates != 0) for (queue = 0; queue < 8; queue = queue + 1) if (candidates[queue]) begin
        start_ns = early_ns[4*queue +: 4] > link_ns ? early_ns[4*queue +: 4] : link_ns;
        fits = widened(start_ns) + wire_ns(lengths[16*queue +: 16], FRAMING_BYTES) <=
               {1'b0, left_ns} + {1'b0, beyond_ns[SPAN_BITS*queue +: SPAN_BITS]};
        if ((fits || bug_unguarded[queue]) && start_ns <= best_ns) {found, best, best_ns} = {1'b1, queue[2:0], start_ns};
    end
end

always @(posedge clk) begin
    if (sent) sending <= 1'b0;
    if (free_by_then) busy <= 1'b0;
    if (found) begin
        {sending, busy} <= 2'b11;
        chosen  <= best;
        free_ns <= next_edge_ns + widened(best_ns) + wire_ns(lengths[16*best +: 16], FRAMING_BYTES + GAP_BYTES);
    end
    if (rst) {sending, busy} <= 2'b00;
end

endmodule

`resetall
