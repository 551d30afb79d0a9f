// Random queues and gates on a link of 2.5 Gb/s, whose frames end between edges, against the rule in whole numbers.

`timescale 1ns / 1ps

module tsn_selector_tb;

`include "bench.vh"

localparam SPAN_BITS = 10;

reg                   rst = 1'b0, sent = 1'b0, expected = 1'b0;
reg [7:0]             waiting = 0, open = 0, unguarded = 0;
reg [8*16-1:0]        lengths = 0;
reg [8*4-1:0]         early_ns = 0;
reg [SPAN_BITS-1:0]   left_ns = 0;
reg [8*SPAN_BITS-1:0] beyond_ns = 0;
wire                  sending;
wire [2:0]            chosen;
wire [31:0]           time_ns = 8 * cycle;
integer               free_ns = 0, start_ns, phase, queue, best = 0, frames = 0, misfits = 0, chained = 0;

tsn_selector #(.SPAN_BITS(SPAN_BITS), .BYTE_TIME((16 << 16) / 5)) dut (
    .clk(clk), .rst(rst), .time_ns(time_ns[SPAN_BITS:0]), .bug_unguarded(unguarded), .waiting(waiting), .lengths(lengths),
    .early_ns(early_ns), .open(open), .left_ns(left_ns), .beyond_ns(beyond_ns), .sending(sending), .chosen(chosen), .sent(sent)
);

// A byte takes 16/5 ns.
function integer wire_ns(input integer bytes);
    wire_ns = (16 * bytes + 4) / 5;
endfunction

always @(posedge clk) begin
    `CHECK(sending == expected && (!sending || chosen == best), "the wrong frame is sent, or at the wrong time")
    // Each nanosecond that is rounded down to the next edge is tried in turn.
    if (!sending && free_ns < time_ns + 16) for (phase = 0; phase < 8 && !expected; phase = phase + 1) begin
        start_ns = time_ns + 8 + phase;
        if (start_ns >= free_ns) for (queue = 7; queue >= 0 && !expected; queue = queue - 1) begin
            if (waiting[queue] && open[queue] && phase >= early_ns[4*queue +: 4]) begin
                best     = queue;
                expected = unguarded[queue] ||
                    phase + wire_ns(lengths[16*queue +: 16] + 12) <= left_ns + beyond_ns[SPAN_BITS*queue +: SPAN_BITS];
                misfits  = misfits + !expected;
            end
        end
        if (expected) begin
            chained = chained + (phase > 0 && start_ns == free_ns);
            frames  = frames + 1;
            free_ns = start_ns + wire_ns(lengths[16*best +: 16] + 24);
        end
    end
    if (sent || rst) expected = 1'b0;
    if (rst) free_ns = 0;

    sent <= sending && !sent && !rst && chance(25);
    rst  <= chance(1) && chance(20);
    if (!sending) begin
        {waiting, open} <= $random(seed) & $random(seed) | (cycle[9] ? $random(seed) : 0);
        unguarded       <= cycle[11] ? $random(seed) & $random(seed) : 0;
        early_ns        <= $random(seed) & $random(seed);
        left_ns         <= between(0, 60);
        lengths         <= {$random(seed), $random(seed), $random(seed), $random(seed)} & {8{16'd15}};
        beyond_ns       <= {$random(seed), $random(seed), $random(seed)} & {8{10'd31}};
    end
    if (cycle == 4000) begin
        `CHECK(frames > 200 && misfits > 50 && chained > 10, "too little happened")
        pass;
    end
end

endmodule
