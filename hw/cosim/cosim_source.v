// A stream that sends the frames that co-simulation loads into it, each as soon as it can.

`timescale 1ns / 1ps

module cosim_source #(
    parameter DATA_WIDTH = 8,
    // The longest frame, in bytes.
    parameter LONGEST = 1518,
    parameter SLOTS = 16
) (
    input  wire                    clk,
    output wire [DATA_WIDTH-1:0]   tdata,
    output wire [DATA_WIDTH/8-1:0] tkeep,
    output wire                    tvalid,
    input  wire                    tready,
    output wire                    tlast,
    output wire [15:0]             length,
    output wire [63:0]             rx_ns,
    output wire [3:0]              early_ns,
    output wire                    first
);

localparam LANES = DATA_WIDTH / 8, SLOT_BEATS = (LONGEST + LANES - 1) / LANES, STDIN = 32'h8000_0000;

reg [DATA_WIDTH-1:0] beats [0:SLOTS*SLOT_BEATS-1];
reg [83:0]           sides [0:SLOTS-1];
integer              loaded = 0, sent = 0, address = 0;

assign {early_ns, rx_ns, length} = tvalid ? sides[sent % SLOTS] : 84'd0;
assign tdata  = beats[address];
assign tkeep  = tlast ? {LANES{1'b1}} >> (LANES - length % LANES) % LANES : {LANES{1'b1}};
assign tvalid = loaded != sent;
assign first  = address == sent % SLOTS * SLOT_BEATS;
assign tlast  = tvalid && address == sent % SLOTS * SLOT_BEATS + (length - 1) / LANES;

// Reads a frame's beats from standard input, each with its highest byte first.
task load(input [15:0] bytes, input [63:0] stamp, input [3:0] early);
    begin
        if ($fread(beats, STDIN, loaded % SLOTS * SLOT_BEATS, (bytes + LANES - 1) / LANES) < bytes) $finish;
        sides[loaded % SLOTS] = {early, stamp, bytes};
        loaded = loaded + 1;
    end
endtask

wire taken = tvalid && tready;

// It sleeps while it cannot send, which is most of the time.
always wait (taken) @(posedge clk) if (taken) begin
    if (tlast) begin
        sent    <= sent + 1;
        address <= (sent + 1) % SLOTS * SLOT_BEATS;
    end else address <= address + 1;
end

endmodule
