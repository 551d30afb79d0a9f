// Random frames from one byte up, with pauses, stalls and resets. Each must keep the time at which it was first offered.

`timescale 1ns / 1ps

module tsn_rx_stamp_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

reg                     rst = 1'b0, m_ready = 1'b0, s_user = 1'b0, offered = 1'b0;
reg  [63:0]             time_ns = 64'h1234_5678_ffff_f000, expected_ns;
wire [DATA_WIDTH-1:0]   s_data, m_data;
wire [DATA_WIDTH/8-1:0] s_keep, m_keep;
wire                    s_valid, s_ready, s_last, m_valid, m_last, m_user;
wire [15:0]             offset;
wire [63:0]             rx_ns;
integer                 frames = 0, resets = 0;

random_frames #(.DATA_WIDTH(DATA_WIDTH)) source (
    .clk(clk), .rst(rst), .stop(1'b0), .shortest(16'd1), .longest(16'd24), .pause_percent(cycle[9] ? 7'd30 : 7'd0),
    .tdata(s_data), .tkeep(s_keep), .tvalid(s_valid), .tready(s_ready), .tlast(s_last), .offset(offset), .length()
);

tsn_rx_stamp #(.DATA_WIDTH(DATA_WIDTH), .LATENCY_NS(100)) dut (
    .clk(clk), .rst(rst), .time_ns(time_ns),
    .s_axis_tdata(s_data), .s_axis_tkeep(s_keep), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .s_axis_tlast(s_last),
    .s_axis_tuser(s_user), .m_axis_tdata(m_data), .m_axis_tkeep(m_keep), .m_axis_tvalid(m_valid), .m_axis_tready(m_ready),
    .m_axis_tlast(m_last), .m_axis_tuser(m_user), .m_axis_rx_ns(rx_ns)
);

always @(posedge clk) begin
    `CHECK({m_data, m_keep, m_valid, m_ready, m_last, m_user} == {s_data, s_keep, s_valid, s_ready, s_last, s_user}, "the stream was changed")
    if (s_valid) begin
        if (offset == 0 && !offered) expected_ns = time_ns - 100;
        `CHECK(rx_ns == expected_ns, "the rx time is not that of the first byte")
        frames = frames + (s_ready && s_last);
        resets = resets + (rst && offset != 0);
    end
    offered <= s_valid && !s_ready && !rst;
    time_ns <= time_ns + 8;
    s_user  <= chance(50);
    m_ready <= cycle[10] || chance(60);
    rst     <= chance(1);
    if (cycle == 4000) begin
        `CHECK(frames > 100 && resets > 0, "too little happened")
        pass;
    end
end

endmodule
