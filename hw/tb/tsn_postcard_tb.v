// The whole plug-in. Every frame that it should record must come out as a record, in order and with the times of its first
// byte, unless it is counted as dropped; and the main path must never notice.
//
// It first gets frames at line rate, of which none may be dropped. Then come rounds with runts, frames back to back or too
// long, a stalled MAC, a stalled processor, a filter, and enable and both resets in mid-frame.

`timescale 1ns / 1ps

module tsn_postcard_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

localparam LANES = DATA_WIDTH / 8, BUFFER_BYTES = 128, MOST_FRAMES = 20000;

reg                   rst = 1'b0, stream_rst = 1'b0, enable = 1'b1, filtering = 1'b0, rule_write = 1'b0;
reg                   m_ready = 1'b0, record_ready = 1'b1, s_user = 1'b0, stop = 1'b1, upsets = 1'b0, at_line_rate = 1'b1;
reg  [3:0]            rule_byte = 0;
reg  [6:0]            pause_percent = 0, mac_percent = 100, sink_percent = 100;
reg  [15:0]           shortest = 30, longest = 56;
reg  [63:0]           time_ns = 64'h1234_5678_ffff_f000, s_rx_ns = 0;
wire [DATA_WIDTH-1:0] s_data, m_data, record_data;
wire [LANES-1:0]      s_keep, m_keep, record_keep;
wire                  s_valid, s_ready, s_last, m_valid, m_last, m_user, record_valid, record_last, sent, done, sound;
wire [15:0]           offset, s_length, length, dropped_before;
wire [31:0]           dropped;
wire [63:0]           rx_ns, tx_ns, sent_digest, digest;

random_frames #(.DATA_WIDTH(DATA_WIDTH)) source (
    .clk(clk), .rst(stream_rst), .stop(stop), .shortest(shortest), .longest(longest), .pause_percent(pause_percent),
    .tdata(s_data), .tkeep(s_keep), .tvalid(s_valid), .tready(s_ready), .tlast(s_last), .offset(offset), .length(s_length)
);

frame_digest #(.DATA_WIDTH(DATA_WIDTH)) sender (
    .clk(clk), .rst(stream_rst), .data(s_data), .keep(s_keep), .valid(s_valid && s_ready), .last(s_last),
    .done(sent), .digest(sent_digest)
);

// The one rule wants the lowest bit of byte 0 set.
tsn_postcard #(.DATA_WIDTH(DATA_WIDTH), .BUFFER_BYTES(BUFFER_BYTES), .BUFFER_RECORDS(4), .RULES(1), .PORT(3)) dut (
    .clk(clk), .rst(rst), .stream_rst(stream_rst), .time_ns(time_ns), .enable(enable), .dropped(dropped),
    .rule_enable(filtering), .rule_write(rule_write), .rule_index(8'd0), .rule_byte(rule_byte), .rule_value(8'hff),
    .rule_mask({7'd0, rule_byte == 0}),
    .s_axis_tdata(s_data), .s_axis_tkeep(s_keep), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .s_axis_tlast(s_last),
    .s_axis_tuser(s_user), .s_axis_rx_ns(s_rx_ns), .m_axis_tdata(m_data), .m_axis_tkeep(m_keep), .m_axis_tvalid(m_valid),
    .m_axis_tready(m_ready), .m_axis_tlast(m_last), .m_axis_tuser(m_user), .m_record_tdata(record_data),
    .m_record_tkeep(record_keep), .m_record_tvalid(record_valid), .m_record_tready(record_ready), .m_record_tlast(record_last)
);

record_reader #(.DATA_WIDTH(DATA_WIDTH), .PORT(3)) reader (
    .clk(clk), .rst(rst), .tdata(record_data), .tkeep(record_keep), .tvalid(record_valid), .tready(record_ready),
    .tlast(record_last), .done(done), .sound(sound), .length(length), .dropped(dropped_before), .rx_ns(rx_ns), .tx_ns(tx_ns),
    .digest(digest)
);

// The frames since the last reset that should be recorded. One that was cut short has no length, so no record can match it.
reg [143:0] sides   [0:MOST_FRAMES];
reg [63:0]  digests [0:MOST_FRAMES];
reg [127:0] times;
reg         taken = 1'b0, matching, ended = 1'b0;
integer     wanted = 0, received = 0, passed = 0, gap = 0;
integer     records = 0, runts = 0, drops = 0, cuts = 0, resets = 0, round;

task expect_frame(input [15:0] size);
    begin
        ended = !filtering || (matching && passed >= 16);
        sides[wanted] = {times, size};
        wanted = wanted + ended;
        taken  = 1'b0;
    end
endtask

always @(posedge clk) begin
    `CHECK({m_data, m_keep, m_valid, m_ready, m_last, m_user} == {s_data, s_keep, s_valid, s_ready, s_last, s_user}, "the main path was stalled or changed")
    `CHECK(sound, "the record stream is malformed")
    if (ended && sent) digests[wanted - 1] = sent_digest;
    ended = 1'b0;
    if (done) begin
        `CHECK(received + dropped_before < wanted, "there is a record too many")
        `CHECK({rx_ns, tx_ns} == sides[received + dropped_before][143:16], "a record has the wrong times")
        `CHECK(length == sides[received + dropped_before][15:0] && digest == digests[received + dropped_before], "a record has the wrong frame")
        received = received + 1;
        records  = records + 1;
        runts    = runts + (length < 14);
    end

    resets = resets + (rst && taken);
    if (stream_rst && taken) begin
        cuts = cuts + 1;
        expect_frame(0);
    end else if (s_valid && s_ready && !stream_rst) begin
        if (offset == 0) {taken, matching, times} = {enable, s_data[0], s_rx_ns, time_ns};
        passed = s_last ? s_length : offset + LANES;
        if (taken && s_last) expect_frame(s_length);
    end
    if (rst) {wanted, received, taken, ended} = 0;

    // Ethernet leaves 24 bytes between the frames of a MAC's client.
    gap = s_valid && s_ready && s_last ? 24 / LANES : gap - (gap > 0);
    time_ns      <= time_ns + 8;
    s_rx_ns      <= {$random(seed), $random(seed)};
    s_user       <= chance(50);
    m_ready      <= at_line_rate ? gap == 0 : chance(mac_percent);
    record_ready <= chance(sink_percent);
    enable       <= !upsets || chance(80);
    rst          <= upsets && between(1, 250) == 1;
    stream_rst   <= upsets && between(1, 150) == 1;
end

task send_and_drain(input integer cycles);
    begin
        stop <= 1'b0;
        repeat (cycles) @(posedge clk);
        {stop, upsets, pause_percent, mac_percent, sink_percent} <= {2'b10, 7'd0, 7'd100, 7'd100};
        repeat (10 + (longest + BUFFER_BYTES + 4 * 32) / LANES) @(posedge clk);
        `CHECK(received + dropped == wanted, "a frame was neither recorded nor counted")
        drops = drops + dropped;
    end
endtask

initial begin
    @(posedge clk) rule_write <= 1'b1;
    repeat (16) @(posedge clk) rule_byte <= rule_byte + 1'b1;
    rule_write <= 1'b0;

    send_and_drain(1000);
    `CHECK(dropped == 0 && received > 10, "records were dropped at line rate")

    at_line_rate <= 1'b0;
    for (round = 0; round < 16; round = round + 1) begin
        shortest      <= 1;
        longest       <= round % 3 == 0 ? 12 : round % 3 == 1 ? 40 : 150;
        pause_percent <= round[0] ? 30 : 0;
        mac_percent   <= chance(50) ? 60 : 100;
        sink_percent  <= round[1] ? 100 : chance(50) ? 50 : 0;
        filtering     <= round[2];
        upsets        <= round[3];
        send_and_drain(450);
    end
    `CHECK(records > 60 && runts > 10 && drops > 10 && cuts > 0 && resets > 0, "too little happened")
    pass;
end

endmodule
