// Random frames, pauses and stalls, with enable and both resets at any moment. The main path must pass as it is, and the
// copy must have each frame that began in debug mode, with the times of its first beat.

`timescale 1ns / 1ps

module tsn_mirror_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

reg                     rst = 1'b0, stream_rst = 1'b0, enable = 1'b1, m_ready = 1'b0, s_user = 1'b0;
reg  [63:0]             time_ns = 64'h1234_5678_ffff_f000, s_rx_ns = 0, rx_ns, tx_ns;
wire [DATA_WIDTH-1:0]   s_data, m_data, copy_data;
wire [DATA_WIDTH/8-1:0] s_keep, m_keep, copy_keep;
wire                    s_valid, s_ready, s_last, m_valid, m_last, m_user, copy_valid, copy_last;
wire [63:0]             copy_rx_ns, copy_tx_ns;
wire [15:0]             offset;

reg [DATA_WIDTH+DATA_WIDTH/8:0] beat;
reg                             taken = 1'b0, due = 1'b0, cut = 1'b0;
integer                         copies = 0, cuts = 0, resets = 0;

random_frames #(.DATA_WIDTH(DATA_WIDTH)) source (
    .clk(clk), .rst(stream_rst), .stop(1'b0), .shortest(16'd1), .longest(16'd24), .pause_percent(cycle[9] ? 7'd30 : 7'd0),
    .tdata(s_data), .tkeep(s_keep), .tvalid(s_valid), .tready(s_ready), .tlast(s_last), .offset(offset), .length()
);

tsn_mirror #(.DATA_WIDTH(DATA_WIDTH), .LATENCY_NS(100)) dut (
    .clk(clk), .rst(rst), .stream_rst(stream_rst), .time_ns(time_ns), .enable(enable),
    .s_axis_tdata(s_data), .s_axis_tkeep(s_keep), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .s_axis_tlast(s_last),
    .s_axis_tuser(s_user), .s_axis_rx_ns(s_rx_ns), .m_axis_tdata(m_data), .m_axis_tkeep(m_keep), .m_axis_tvalid(m_valid),
    .m_axis_tready(m_ready), .m_axis_tlast(m_last), .m_axis_tuser(m_user), .copy_data(copy_data), .copy_keep(copy_keep),
    .copy_valid(copy_valid), .copy_last(copy_last), .copy_rx_ns(copy_rx_ns), .copy_tx_ns(copy_tx_ns)
);

always @(posedge clk) begin
    `CHECK({m_data, m_keep, m_valid, m_ready, m_last, m_user} == {s_data, s_keep, s_valid, s_ready, s_last, s_user}, "the main path was changed")
    `CHECK(copy_valid == (due || cut), "a beat is missing from the copy, or should not be there")
    `CHECK(!due || {copy_last, copy_keep, copy_data} == beat, "a beat of the copy is wrong")
    `CHECK(!due || {copy_rx_ns, copy_tx_ns} == {rx_ns, tx_ns}, "the times are not those of the first byte")
    `CHECK(!cut || (copy_last && copy_keep == 0), "a frame that was cut short does not end in an empty beat")

    cut    = stream_rst && taken && !rst;
    resets = resets + (rst && taken);
    if (s_valid && s_ready && offset == 0) {taken, rx_ns, tx_ns} = {enable, s_rx_ns, time_ns + 64'd100};
    if (rst || stream_rst) taken = 1'b0;
    due  = s_valid && s_ready && taken;
    beat = {s_last, s_keep, s_data};
    if (due && s_last) taken = 1'b0;
    copies = copies + (due && s_last);
    cuts   = cuts + cut;

    time_ns    <= time_ns + 8;
    s_rx_ns    <= {$random(seed), $random(seed)};
    s_user     <= chance(50);
    m_ready    <= cycle[10] || chance(60);
    enable     <= chance(80);
    rst        <= chance(1);
    stream_rst <= chance(1);
    if (cycle == 4000) begin
        `CHECK(copies > 50 && cuts > 0 && resets > 0, "too little happened")
        pass;
    end
end

endmodule
