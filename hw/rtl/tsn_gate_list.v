// Runs the 802.1Qbv gate list of the reference port.
//
// Its outputs describe the next edge, at which a frame that is chosen now has its first beat out. A gate's change is
// rounded down to an edge. So that no search ahead is needed for the guard band, each entry also says for how long after
// its end each gate stays open.

`timescale 1ns / 1ps
`default_nettype none

module tsn_gate_list #(
    // At most 15,000.
    parameter CLOCK_PS = 8000,
    // The most entries, at least 2.
    parameter ENTRIES = 64,
    // The bits of a frame's time on the wire in ns, from 8 to 30.
    parameter SPAN_BITS = 16
) (
    input  wire                       clk,
    // Stops the list and opens all gates, but keeps the entries.
    input  wire                       rst,
    input  wire [63:0]                time_ns,

    // An edge with entry_write sets an entry. entry_beyond_ns has a field for each gate, which is all ones if that is too few.
    input  wire                       entry_write,
    input  wire [$clog2(ENTRIES)-1:0] entry_index,
    input  wire [7:0]                 entry_gates,
    input  wire [31:0]                entry_ns,
    input  wire [8*SPAN_BITS-1:0]     entry_beyond_ns,
    input  wire                       entry_is_last,
    // After start the gates are shut until base_ns, when entry 0 begins. From a base in the past the list catches up by an
    // entry at each edge. Start it anew when the clock has been set.
    input  wire                       start,
    input  wire [63:0]                base_ns,

    // Bugs, which are off at zero: the list runs late by a signed time, and one entry shuts its gates too soon.
    input  wire [31:0]                bug_shift_ns,
    input  wire [$clog2(ENTRIES)-1:0] bug_entry,
    input  wire [31:0]                bug_cut_ns,

    // An open gate stays so for left_ns and its field of beyond_ns.
    output reg  [7:0]                 open,
    output reg  [SPAN_BITS-1:0]       left_ns,
    output wire [8*SPAN_BITS-1:0]     beyond_ns,
    // These gates have been opened early by the rounding.
    output reg  [7:0]                 opening = 8'd0,
    output wire [3:0]                 early_ns
);

localparam INDEX_BITS = $clog2(ENTRIES);

generate
    if (ENTRIES < 2 || SPAN_BITS < 8 || SPAN_BITS > 30) begin : bad_sizes
        ENTRIES_must_be_at_least_2_and_SPAN_BITS_from_8_to_30 error ();
    end
    if (CLOCK_PS > 15000) begin : bad_period
        CLOCK_PS_must_be_at_most_15000 error ();
    end
endgenerate

localparam signed [63:0] PERIOD_NS = 64'd1 * CLOCK_PS / 1000;
// An entry that is taken up at this edge governs the choice at the next, whose frame leaves at the one after that.
localparam signed [63:0] AHEAD_NS = (64'd3 * CLOCK_PS - 1) / 1000;

reg [8*SPAN_BITS+40:0] entries [0:ENTRIES-1];

reg                   running  = 1'b0;
reg [INDEX_BITS-1:0]  coming   = 0;
reg [63:0]            ends_ns  = 64'd0;
reg [7:0]             gates    = 8'd0;
reg [8*SPAN_BITS-1:0] beyond   = 0;
reg [31:0]            cut_ns   = 32'd0;
reg [4:0]             began_ns = 5'd0;

wire                   coming_is_last;
wire [8*SPAN_BITS-1:0] coming_beyond;
wire [31:0]            coming_ns;
wire [7:0]             coming_gates;

assign {coming_is_last, coming_beyond, coming_ns, coming_gates} = entries[coming];
assign beyond_ns = cut_ns == 0 ? beyond : 0;

wire [4:0] until_begun_ns = began_ns - time_ns[4:0] - PERIOD_NS[4:0];
wire       begun          = until_begun_ns[4];

assign early_ns = begun ? 4'd0 : until_begun_ns[3:0];

wire [63:0] shifted_end_ns = ends_ns + {{32{bug_shift_ns[31]}}, bug_shift_ns};
wire [63:0] lead_ns        = {32'd0, cut_ns} + PERIOD_NS;

reg signed [63:0] until_end_ns, until_shut_ns;

always @* begin
    until_end_ns  = shifted_end_ns - time_ns;
    until_shut_ns = until_end_ns - lead_ns;
    if (running) begin
        open    = until_shut_ns[63] ? 8'h00 : gates;
        left_ns = until_shut_ns[62:SPAN_BITS] != 0 ? {SPAN_BITS{1'b1}} : until_shut_ns[SPAN_BITS-1:0];
    end else {open, left_ns} = {8 + SPAN_BITS{1'b1}};
end

always @(posedge clk) begin
    if (entry_write) entries[entry_index] <= {entry_is_last, entry_beyond_ns, entry_ns, entry_gates};
    if (begun || rst) opening <= 8'd0;
    if (rst || start) begin
        running <= !rst;
        coming  <= 0;
        ends_ns <= base_ns;
        gates   <= 8'd0;
    end else if (running && until_end_ns <= AHEAD_NS) begin
        coming   <= coming_is_last ? 0 : coming + 1'b1;
        ends_ns  <= ends_ns + {32'd0, coming_ns};
        began_ns <= ends_ns[4:0] + bug_shift_ns[4:0];
        gates    <= coming_gates;
        opening  <= coming_gates & ~gates;
        beyond   <= coming_beyond;
        cut_ns   <= coming == bug_entry ? bug_cut_ns : 32'd0;
    end
end

endmodule

`resetall
