// What every bench has: a clock of 125 MHz, a seed from +seed=N, and checks. A bench prints PASS, or FAIL and why.

reg     clk = 1'b0;
integer seed;
integer cycle = 0;

always #4 clk = !clk;
always @(posedge clk) cycle <= cycle + 1;

initial if (!$value$plusargs("seed=%d", seed)) seed = 1;

function integer between(input integer low, input integer high);
    between = low + {$random(seed)} % (high - low + 1);
endfunction

function chance(input integer percent);
    chance = {$random(seed)} % 100 < percent;
endfunction

// An unknown fails too.
`define CHECK(condition, what) \
    begin \
        if ((condition) !== 1'b1) begin \
            $display("FAIL in cycle %0d: %0s", cycle, what); \
            $finish; \
        end \
    end

task pass;
    begin
        $display("PASS");
        $finish;
    end
endtask
