// Sends each frame of the buffer to the processor behind a header, as one packet and without an idle beat.
//
// The bytes are the same at both widths. Numbers are little-endian.
//
//   0-1  "PC"    2  the version, 1    3  PORT    4-5  the frame's length    6-7  records dropped before this one, mod 2^16
//   8-15  rx time    16-23  tx time    24-  the frame

`timescale 1ns / 1ps
`default_nettype none

module tsn_record_stream #(
    parameter DATA_WIDTH = 8,
    // Tells the ports of a switch apart where their records are merged.
    parameter [7:0] PORT = 0
) (
    input  wire                    clk,
    input  wire                    rst,

    input  wire [DATA_WIDTH-1:0]   s_data,
    input  wire                    s_valid,
    output wire                    s_ready,
    input  wire                    s_last,
    // These four must hold through the frame.
    input  wire [63:0]             s_rx_ns,
    input  wire [63:0]             s_tx_ns,
    input  wire [15:0]             s_length,
    input  wire [15:0]             s_dropped,

    output wire [DATA_WIDTH-1:0]   m_axis_tdata,
    output wire [DATA_WIDTH/8-1:0] m_axis_tkeep,
    output wire                    m_axis_tvalid,
    input  wire                    m_axis_tready,
    output wire                    m_axis_tlast
);

localparam       LANES        = DATA_WIDTH / 8;
localparam       HEADER_BEATS = 24 / LANES;
localparam       BEAT_BITS    = $clog2(HEADER_BEATS + 1);
localparam [7:0] VERSION      = 1;

reg [BEAT_BITS-1:0] beat = 0;

wire [191:0] header    = {s_tx_ns, s_rx_ns, s_dropped, s_length, PORT, VERSION, "C", "P"};
wire         in_header = beat != HEADER_BEATS[BEAT_BITS-1:0];
wire [15:0]  spare     = -s_length % LANES[15:0];  // the lanes that the last beat leaves empty

assign s_ready       = m_axis_tready && !in_header;
assign m_axis_tdata  = in_header ? header[beat*DATA_WIDTH +: DATA_WIDTH] : s_data;
assign m_axis_tkeep  = m_axis_tlast ? {LANES{1'b1}} >> spare : {LANES{1'b1}};
assign m_axis_tvalid = s_valid;
assign m_axis_tlast  = s_last && !in_header;

always @(posedge clk) begin
    if (m_axis_tvalid && m_axis_tready) begin
        if (in_header)   beat <= beat + 1'b1;
        else if (s_last) beat <= 0;
    end
    if (rst) beat <= 0;
end

endmodule

`resetall
