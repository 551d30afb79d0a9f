// Random frames with random headers, pauses, stalls and resets. Each must come out as one record of the documented layout.

`timescale 1ns / 1ps

module tsn_record_stream_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

reg                     rst = 1'b0, m_ready = 1'b0;
reg  [143:0]            side = 0;
reg  [159:0]            expected;
wire [DATA_WIDTH-1:0]   s_data, m_data;
wire [DATA_WIDTH/8-1:0] s_keep, m_keep;
wire                    s_valid, s_ready, s_last, m_valid, m_last, sent, done, sound;
wire [15:0]             s_length, length, dropped;
wire [63:0]             rx_ns, tx_ns, sent_digest, digest;
integer                 records = 0;

random_frames #(.DATA_WIDTH(DATA_WIDTH)) source (
    .clk(clk), .rst(rst), .stop(1'b0), .shortest(16'd1), .longest(16'd20), .pause_percent(cycle[9] ? 7'd30 : 7'd0),
    .tdata(s_data), .tkeep(s_keep), .tvalid(s_valid), .tready(s_ready), .tlast(s_last), .offset(), .length(s_length)
);

frame_digest #(.DATA_WIDTH(DATA_WIDTH)) sender (
    .clk(clk), .rst(rst), .data(s_data), .keep(s_keep), .valid(s_valid && s_ready), .last(s_last), .done(sent), .digest(sent_digest)
);

tsn_record_stream #(.DATA_WIDTH(DATA_WIDTH), .PORT(5)) dut (
    .clk(clk), .rst(rst), .s_data(s_data), .s_valid(s_valid), .s_ready(s_ready), .s_last(s_last), .s_rx_ns(side[143:80]),
    .s_tx_ns(side[79:16]), .s_length(s_length), .s_dropped(side[15:0]),
    .m_axis_tdata(m_data), .m_axis_tkeep(m_keep), .m_axis_tvalid(m_valid), .m_axis_tready(m_ready), .m_axis_tlast(m_last)
);

record_reader #(.DATA_WIDTH(DATA_WIDTH), .PORT(5)) reader (
    .clk(clk), .rst(rst), .tdata(m_data), .tkeep(m_keep), .tvalid(m_valid), .tready(m_ready), .tlast(m_last),
    .done(done), .sound(sound), .length(length), .dropped(dropped), .rx_ns(rx_ns), .tx_ns(tx_ns), .digest(digest)
);

always @(posedge clk) begin
    `CHECK(sound && done == sent, "the record stream is malformed")
    `CHECK(m_valid == s_valid, "the record stream idles")
    `CHECK(!done || ({rx_ns, tx_ns, dropped, length} == expected && digest == sent_digest), "a record is wrong")
    records = records + done;
    if (s_valid && s_ready && s_last) begin
        expected <= {side, s_length};
        side     <= {$random(seed), $random(seed), $random(seed), $random(seed), $random(seed)};
    end
    m_ready <= cycle[10] || chance(60);
    rst     <= chance(1) && chance(30);
    if (cycle == 5000) begin
        `CHECK(records > 50, "too little happened")
        pass;
    end
end

endmodule
