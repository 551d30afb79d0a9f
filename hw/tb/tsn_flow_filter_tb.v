// Random rules of one to three bits, so that random frames often match, against a comparison of whole headers.
// They are enabled and disabled in mid-frame.

`timescale 1ns / 1ps

module tsn_flow_filter_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

localparam RULES = 3;

reg                     rst = 1'b1, rule_write = 1'b0;
reg  [RULES-1:0]        rule_enable = 0, enabled;
reg  [7:0]              rule_index = 0, rule_value = 0, rule_mask = 0;
reg  [3:0]              rule_byte = 0;
wire [DATA_WIDTH-1:0]   data;
wire [DATA_WIDTH/8-1:0] keep;
wire                    valid, last, wanted;
wire [15:0]             offset, length;

reg [127:0] values [0:RULES-1], masks [0:RULES-1];
reg [127:0] header;
reg         expected;
integer     rule, checked, place, hits = 0, misses = 0, runts = 0;

random_frames #(.DATA_WIDTH(DATA_WIDTH)) source (
    .clk(clk), .rst(rst), .stop(1'b0), .shortest(16'd8), .longest(16'd28), .pause_percent(cycle[8] ? 7'd30 : 7'd0),
    .tdata(data), .tkeep(keep), .tvalid(valid), .tready(1'b1), .tlast(last), .offset(offset), .length(length)
);

tsn_flow_filter #(.DATA_WIDTH(DATA_WIDTH), .RULES(RULES)) dut (
    .clk(clk), .rst(rst), .rule_enable(rule_enable), .rule_write(rule_write), .rule_index(rule_index), .rule_byte(rule_byte),
    .rule_value(rule_value), .rule_mask(rule_mask), .s_data(data), .s_keep(keep), .s_valid(valid), .s_last(last), .wanted(wanted)
);

always @(posedge clk) if (valid && !rst) begin
    if (offset == 0) enabled = rule_enable;
    if (offset < 16) header[8*offset +: DATA_WIDTH] = data;
    if (last) begin
        expected = enabled == 0;
        for (checked = 0; checked < RULES; checked = checked + 1)
            if (enabled[checked] && length >= 16 && ((header ^ values[checked]) & masks[checked]) == 0) expected = 1'b1;
        `CHECK(wanted == expected, "a frame was judged wrongly")
        hits   = hits + (expected && enabled != 0);
        misses = misses + (!expected && length >= 16);
        runts  = runts + (!expected && length < 16);
    end
end

initial begin
    repeat (24) begin
        @(posedge clk) rst <= 1'b1;
        for (rule = 0; rule < RULES; rule = rule + 1) begin
            @(posedge clk) rule_write <= 1'b0;
            values[rule] = {$random(seed), $random(seed), $random(seed), $random(seed)};
            masks[rule]  = 0;
            repeat (between(1, 3)) masks[rule][between(0, 127)] = 1'b1;
            for (place = 0; place < 16; place = place + 1) @(posedge clk) begin
                {rule_write, rule_index, rule_byte} <= {1'b1, rule[7:0], place[3:0]};
                {rule_value, rule_mask} <= {values[rule][8*place +: 8], masks[rule][8*place +: 8]};
            end
        end
        @(posedge clk) {rst, rule_write} <= 2'b00;
        repeat (4) begin
            rule_enable <= between(0, 7);
            repeat (60) @(posedge clk);
        end
    end
    `CHECK(hits > 10 && misses > 10 && runts > 10, "too little happened")
    pass;
end

endmodule
