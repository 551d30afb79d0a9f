// A 64-bit clock in nanoseconds, with the three controls of a PTP hardware clock: set, step and trim.
//
// It keeps 32 bits below the nanosecond, so that the period need not be whole.

`timescale 1ns / 1ps
`default_nettype none

module tsn_clock #(
    // The period of clk.
    parameter CLOCK_PS = 8000
) (
    input  wire        clk,
    input  wire        rst,

    // After an edge with set, the clock reads set_ns. It goes before step.
    input  wire        set,
    input  wire [63:0] set_ns,
    // An edge with step adds step_ns, which is signed, on top of the period.
    input  wire        step,
    input  wire [31:0] step_ns,
    // Signed, in units of 2^-32 ns, and added to every period. At 8 ns, 34,360 make the clock 1 ppm faster.
    input  wire [31:0] trim,

    output reg  [63:0] time_ns = 64'd0
);

generate
    if (CLOCK_PS < 500) begin : bad_period
        CLOCK_PS_must_be_at_least_500 error ();
    end
endgenerate

// Rounded up, so that five periods of 6.4 ns read 32 and not 31.
localparam [95:0] PERIOD = (96'h1_0000_0000 * CLOCK_PS + 96'd999) / 96'd1000;

reg [31:0] fraction = 32'd0;

wire [95:0] trimmed   = PERIOD + {{64{trim[31]}}, trim};
wire [95:0] increment = trimmed + (step ? {{32{step_ns[31]}}, step_ns, 32'd0} : 96'd0);

always @(posedge clk) begin
    if (rst)      {time_ns, fraction} <= 96'd0;
    else if (set) {time_ns, fraction} <= {set_ns, 32'd0};
    else          {time_ns, fraction} <= {time_ns, fraction} + increment;
end

endmodule

`resetall
