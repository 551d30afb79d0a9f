// Sets, steps and trims a clock of 6.4 ns at random, and holds it to the same sums in floating point.

`timescale 1ns / 1ps

module tsn_clock_tb;

`include "bench.vh"

reg               rst = 1'b1, set = 1'b0, step = 1'b0;
reg [63:0]        set_ns = 0, base_ns = 0;
reg signed [31:0] step_ns = 0, trim = 0;
wire [63:0]       time_ns;
real              since_ns = 0.0, error_ns;
integer           carries = 0;

tsn_clock #(.CLOCK_PS(6400)) dut (
    .clk(clk), .rst(rst), .set(set), .set_ns(set_ns), .step(step), .step_ns(step_ns), .trim(trim), .time_ns(time_ns)
);

always @(posedge clk) begin
    error_ns = since_ns - $signed(time_ns - base_ns);
    `CHECK(error_ns > -0.001 && error_ns < 1.001, "the time is wrong")
    if (time_ns[63:32] != base_ns[63:32]) carries = carries + 1;

    if (rst || set) begin
        base_ns  = rst ? 0 : set_ns;
        since_ns = 0.0;
    end else since_ns = since_ns + 6.4 + trim / 4294967296.0 + (step ? step_ns : 0);

    rst     <= cycle % 3000 == 0;
    set     <= chance(1) && chance(30);
    set_ns  <= {$random(seed), 32'hffff_ff00};
    step    <= chance(2);
    step_ns <= between(-1_000_000, 1_000_000);
    if (chance(1)) trim <= $random(seed);
    if (cycle == 5000) begin
        `CHECK(carries > 0, "the upper half never changed")
        pass;
    end
end

endmodule
