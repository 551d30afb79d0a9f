// Random frames through a small queue with pauses, stalls and resets, without and with its bug.

`timescale 1ns / 1ps

module tsn_queue_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

localparam LANES = DATA_WIDTH / 8, CYCLES = 4000;

reg                   rst = 1'b0, willing = 1'b0, leaving = 1'b0;
reg  [63:0]           s_side = 0;
wire [DATA_WIDTH-1:0] s_data, m_data;
wire                  s_valid, s_ready, s_last, waiting, m_valid, m_last;
wire [15:0]           offset, s_length, m_length;
wire [63:0]           m_side;
wire [3:0]            early_ns;
reg  [3:0]            expected_ns = 0;
wire                  behind  = cycle[10];
wire                  m_ready = willing && (waiting || leaving);

reg [DATA_WIDTH:0] beats [0:CYCLES];
reg [79:0]         sides [0:CYCLES];
integer            written = 0, read = 0, entered = 0, left = 0, stalls = 0, frames = 0;

random_frames #(.DATA_WIDTH(DATA_WIDTH)) source (
    .clk(clk), .rst(rst), .stop(1'b0), .shortest(16'd1), .longest(16'd7 * LANES[15:0]), .pause_percent(cycle[8] ? 7'd50 : 7'd0),
    .tdata(s_data), .tkeep(), .tvalid(s_valid), .tready(s_ready), .tlast(s_last), .offset(offset), .length(s_length)
);

tsn_queue #(.DATA_WIDTH(DATA_WIDTH), .BYTES(16 * LANES), .FRAMES(4)) dut (
    .clk(clk), .rst(rst), .bug_behind(behind), .s_axis_tdata(s_data), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready),
    .s_axis_tlast(s_last), .s_axis_length(s_length), .s_axis_side(s_side), .s_axis_early_ns(s_side[3:0]),
    .waiting(waiting), .early_ns(early_ns), .m_axis_tdata(m_data),
    .m_axis_tvalid(m_valid), .m_axis_tready(m_ready), .m_axis_tlast(m_last), .m_axis_length(m_length), .m_axis_side(m_side)
);

always @(posedge clk) begin
    `CHECK(waiting == (entered - left > behind), "it is wrong about having a frame")
    `CHECK(!waiting || cycle % 1024 < 20 || early_ns == expected_ns, "it is wrong about how early the frame is")
    `CHECK(!m_valid || (read < written && {m_last, m_data} == beats[read]), "a beat is wrong")
    `CHECK(entered == left || {m_length, m_side} == sides[left], "a frame has the wrong length or side")
    `CHECK(!s_valid || s_ready == (written - read < 16 && (offset != 0 || entered - left < 4)), "it is wrong about being full")
    if (s_valid && s_ready) begin
        {beats[written], sides[entered]} = {s_last, s_data, s_length, s_side};
        written = written + 1;
        entered = entered + (offset == 0);
    end
    if (m_valid && m_ready) begin
        read   = read + 1;
        left   = left + m_last;
        frames = frames + m_last;
        leaving <= !m_last;
    end
    expected_ns = s_valid && s_ready && offset == 0 && entered - left == 1 + behind ? s_side[3:0] : 0;
    stalls = stalls + !s_ready;
    if (rst) begin
        {written, read, entered, left} = 0;
        leaving <= 1'b0;
    end

    s_side  <= {$random(seed), $random(seed)};
    willing <= chance(cycle[7] ? 100 : 40);
    rst     <= chance(1) && chance(30);
    if (cycle == CYCLES) begin
        `CHECK(frames > 200 && stalls > 10, "too little happened")
        pass;
    end
end

endmodule
