// Random frames, some unwanted, too long or with holes, into a small buffer that is read in fits and starts. A model of its
// room says which must be stored. These must come out whole and with their own times, and the others be counted.

`timescale 1ns / 1ps

module tsn_record_buffer_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

localparam WORDS = 16, RECORDS = 4, CYCLES = 6000, LANES = DATA_WIDTH / 8;

reg                   rst = 1'b0, wanted = 1'b1, hole = 1'b0, m_ready = 1'b0, spoilt = 1'b0;
reg  [63:0]           s_rx_ns = 0, s_tx_ns = 0;
wire [DATA_WIDTH-1:0] s_data, m_data;
wire [LANES-1:0]      keep;
wire                  s_valid, s_last, m_valid, m_last;
wire [15:0]           length, m_length, m_dropped;
wire [63:0]           m_rx_ns, m_tx_ns;
wire [31:0]           dropped;

reg [DATA_WIDTH:0] beats [0:CYCLES];
reg [159:0]        sides [0:CYCLES];
integer            written = 0, committed = 0, read = 0, stored = 0, retired = 0, lost = 0, waited = 0;
integer            out_of_words = 0, out_of_records = 0, delivered = 0;

random_frames #(.DATA_WIDTH(DATA_WIDTH)) source (
    .clk(clk), .rst(rst), .stop(1'b0), .shortest(16'd1), .longest(cycle[8] ? 16'd20 * LANES[15:0] : 16'd3 * LANES[15:0]),
    .pause_percent(cycle[9] ? 7'd40 : 7'd0),
    .tdata(s_data), .tkeep(keep), .tvalid(s_valid), .tready(1'b1), .tlast(s_last), .offset(), .length(length)
);

tsn_record_buffer #(.DATA_WIDTH(DATA_WIDTH), .BYTES(WORDS * LANES), .RECORDS(RECORDS)) dut (
    .clk(clk), .rst(rst), .s_data(s_data), .s_keep(keep & ~{{LANES-1{1'b0}}, hole}), .s_valid(s_valid), .s_last(s_last),
    .s_wanted(wanted), .s_rx_ns(s_rx_ns), .s_tx_ns(s_tx_ns), .m_data(m_data), .m_valid(m_valid), .m_ready(m_ready),
    .m_last(m_last), .m_rx_ns(m_rx_ns), .m_tx_ns(m_tx_ns), .m_length(m_length), .m_dropped(m_dropped), .dropped(dropped)
);

always @(posedge clk) begin
    `CHECK(dropped == lost, "the count of drops is wrong")
    `CHECK(!m_valid || (read < committed && {m_last, m_data} == beats[read]), "a beat is wrong")
    `CHECK(!m_valid || {m_rx_ns, m_tx_ns, m_length, m_dropped} == sides[retired], "a frame is not paired with its times")
    waited = read < committed && !m_valid ? waited + 1 : 0;
    `CHECK(waited < 2, "a stored frame does not come out")

    if (s_valid) begin
        out_of_words   = out_of_words + (written - read == WORDS);
        out_of_records = out_of_records + (s_last && stored - retired == RECORDS);
        spoilt         = spoilt || hole || written - read == WORDS || (s_last && stored - retired == RECORDS);
        beats[written] = {s_last, s_data};
        written        = written + 1;
        if (s_last && wanted && !spoilt) begin
            sides[stored] = {s_rx_ns, s_tx_ns, length, lost[15:0]};
            stored        = stored + 1;
            committed     = written;
        end
        lost = lost + (s_last && wanted && spoilt);
        if (spoilt || s_last) written = committed;
        if (s_last) spoilt = 1'b0;
    end
    read      = read + (m_valid && m_ready);
    retired   = retired + (m_valid && m_ready && m_last);
    delivered = delivered + (m_valid && m_ready && m_last);
    if (rst) {written, committed, read, stored, retired, lost, spoilt} = 0;

    {s_rx_ns, s_tx_ns} <= {$random(seed), $random(seed), $random(seed), $random(seed)};
    wanted  <= chance(85);
    hole    <= chance(1);
    m_ready <= chance(cycle[6] ? 95 : 15);
    rst     <= chance(1) && chance(20);
    if (cycle == CYCLES) begin
        `CHECK(delivered > 200 && out_of_words > 10 && out_of_records > 10, "too little happened")
        pass;
    end
end

endmodule
