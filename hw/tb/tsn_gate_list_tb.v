// Random lists with a base in the future or the past, each without a bug, shifted and cut, against a search of the list.

`timescale 1ns / 1ps

module tsn_gate_list_tb;

`include "bench.vh"

localparam ENTRIES = 6, SPAN_BITS = 8;

reg                    rst = 1'b0, entry_write = 1'b0, entry_is_last = 1'b0, start = 1'b0, checking = 1'b0;
reg  [63:0]            time_ns = 64'h1234_5678_ffff_f000, base_ns = 0;
reg  [2:0]             entry_index = 0, bug_entry = 0;
reg  [7:0]             entry_gates = 0;
reg  [31:0]            entry_ns = 0, bug_cut_ns = 0;
reg  signed [31:0]     bug_shift_ns = 0;
reg  [8*SPAN_BITS-1:0] entry_beyond_ns = 0;
wire [7:0]             open, opening;
wire [3:0]             early_ns;
wire [SPAN_BITS-1:0]   left_ns;
wire [8*SPAN_BITS-1:0] beyond_ns;

reg [7:0]             gates   [0:ENTRIES-1];
reg [8*SPAN_BITS-1:0] beyonds [0:ENTRIES-1];
integer               lengths [0:ENTRIES-1];
integer               entries, cycle_ns, round, written, entry, phase, left, cut, early = 0;

tsn_gate_list #(.ENTRIES(ENTRIES), .SPAN_BITS(SPAN_BITS)) dut (
    .clk(clk), .rst(rst), .time_ns(time_ns), .entry_write(entry_write), .entry_index(entry_index), .entry_gates(entry_gates),
    .entry_ns(entry_ns), .entry_beyond_ns(entry_beyond_ns), .entry_is_last(entry_is_last), .start(start), .base_ns(base_ns),
    .bug_shift_ns(bug_shift_ns), .bug_entry(bug_entry), .bug_cut_ns(bug_cut_ns), .open(open), .left_ns(left_ns),
    .beyond_ns(beyond_ns), .opening(opening), .early_ns(early_ns)
);

always @(posedge clk) begin
    time_ns <= time_ns + 8;
    // The last nanosecond that is rounded down to the next edge.
    phase = time_ns + 15 - base_ns - bug_shift_ns;
    if (checking && phase < 0) begin
        `CHECK(open == 0, "a gate is open before the base time")
        early = early + 1;
    end else if (checking) begin
        phase = phase % cycle_ns;
        for (entry = 0; phase >= lengths[entry]; entry = entry + 1) phase = phase - lengths[entry];
        cut  = entry == bug_entry ? bug_cut_ns : 0;
        left = lengths[entry] - phase + 7 - cut;
        `CHECK(open == (left < 0 ? 0 : gates[entry]), "the wrong gates are open")
        `CHECK(left < 0 || left_ns == (left > 255 ? 255 : left), "the time that is left is wrong")
        `CHECK(phase >= 7 ? opening == 0 || early_ns == 0 : early_ns == 7 - phase, "it is wrong about how early gates open")
        `CHECK(phase >= 7 || (gates[entry] & ~opening & ~gates[(entry + entries - 1) % entries]) == 0, "a gate that opens is not marked")
        `CHECK(beyond_ns == (cut > 0 ? 0 : beyonds[entry]), "the time beyond the entry is wrong")
    end
end

initial begin
    for (round = 0; round < 18; round = round + 1) begin
        @(posedge clk) {rst, checking} <= 2'b10;
        @(posedge clk) rst <= 1'b0;
        entries  = between(1, ENTRIES);
        cycle_ns = 0;
        for (written = 0; written < entries; written = written + 1) @(posedge clk) begin
            `CHECK(open == 8'hff && &left_ns, "a gate is shut without a list")
            {gates[written], beyonds[written]} = {$random(seed), $random(seed), $random(seed)};
            lengths[written] = between(40, 400);
            cycle_ns = cycle_ns + lengths[written];
            {entry_write, entry_index, entry_is_last} <= {1'b1, written[2:0], written == entries - 1};
            {entry_gates, entry_beyond_ns, entry_ns} <= {gates[written], beyonds[written], lengths[written]};
        end
        @(posedge clk) {entry_write, start} <= 2'b01;
        base_ns      <= time_ns - 500 + (round[0] ? 1500 : between(0, 300));
        bug_shift_ns <= round % 3 == 1 ? between(-200, 200) : 0;
        bug_cut_ns   <= round % 3 == 2 ? between(1, 100) : 0;
        bug_entry    <= between(0, entries - 1);
        @(posedge clk) start <= 1'b0;
        repeat (30) @(posedge clk);
        checking <= 1'b1;
        repeat (300) @(posedge clk);
    end
    `CHECK(early > 0, "too little happened")
    pass;
end

endmodule
