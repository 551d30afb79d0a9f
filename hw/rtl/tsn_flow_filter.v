// Says whether a frame is of a flow that the processor wants to hear of.
//
// A rule is a value and a mask for each of a frame's first 16 bytes:
//
//   0-5 destination   6-11 source   12-13 0x8100 or the EtherType   14-15 priority and VLAN
//
// A frame is wanted if an enabled rule matches in every bit that its mask sets. A frame under 16 bytes matches none. With
// no rule enabled, all frames are wanted. Write a rule while it is disabled; reset leaves the rules as they are.

`timescale 1ns / 1ps
`default_nettype none

module tsn_flow_filter #(
    parameter DATA_WIDTH = 8,
    // From 1 to 256.
    parameter RULES = 4
) (
    input  wire                    clk,
    input  wire                    rst,

    // Read at the first beat, so that no frame is judged by a rule that was still being written as its header passed.
    input  wire [RULES-1:0]        rule_enable,
    // An edge with rule_write sets one byte of one rule.
    input  wire                    rule_write,
    input  wire [7:0]              rule_index,
    input  wire [3:0]              rule_byte,
    input  wire [7:0]              rule_value,
    input  wire [7:0]              rule_mask,

    input  wire [DATA_WIDTH-1:0]   s_data,
    input  wire [DATA_WIDTH/8-1:0] s_keep,
    input  wire                    s_valid,
    input  wire                    s_last,
    // Holds at the last beat.
    output wire                    wanted
);

localparam LANES     = DATA_WIDTH / 8;
localparam BEATS     = 16 / LANES;
localparam BEAT_BITS = $clog2(BEATS);

generate
    if (RULES < 1 || RULES > 256) begin : bad_rules
        RULES_must_be_from_1_to_256 error ();
    end
endgenerate

// It counts the beats of the header, and stops once its top bit is set.
reg [BEAT_BITS:0] beats = 0;
reg [RULES-1:0]   matching_before;
reg               unfiltered_before;

wire [BEAT_BITS-1:0] beat        = beats[BEAT_BITS-1:0];
wire                 first       = beats == 0;
wire                 past_header = beats[BEAT_BITS];
wire [RULES-1:0]     differing;
wire [RULES-1:0]     matching     = past_header ? matching_before : (first ? rule_enable : matching_before) & ~differing;
wire                 unfiltered   = first ? rule_enable == 0 : unfiltered_before;
wire                 whole_header = past_header || (&beat && &s_keep);

assign wanted = unfiltered || (whole_header && matching != 0);

genvar rule, lane;
generate
    for (rule = 0; rule < RULES; rule = rule + 1) begin : rules
        wire [LANES-1:0] lane_differs;

        for (lane = 0; lane < LANES; lane = lane + 1) begin : lanes
            reg [15:0] patterns [0:BEATS-1];

            wire [15:0] pattern   = patterns[beat];
            wire        addressed = rule_write && rule_index == rule && {28'd0, rule_byte} % LANES == lane;

            assign lane_differs[lane] = ((s_data[8*lane +: 8] ^ pattern[7:0]) & pattern[15:8]) != 0;

            always @(posedge clk) if (addressed) patterns[rule_byte[3 -: BEAT_BITS]] <= {rule_mask, rule_value};
        end

        assign differing[rule] = lane_differs != 0;
    end
endgenerate

wire restart   = rst || (s_valid && s_last);
wire in_header = s_valid && !past_header;

always @(posedge clk) begin
    if (in_header) {beats, matching_before, unfiltered_before} <= {beats + 1'b1, matching, unfiltered};
    if (restart) beats <= 0;
end

endmodule

`resetall
