// The port with the plug-in beside the port without, on the same random frames and stalls. Both must do the same in every
// cycle, and each record must have the times at which this bench saw its frame come and go.

`timescale 1ns / 1ps

module tsn_reference_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

localparam LANES = DATA_WIDTH / 8, CYCLES = 4000;
localparam [63:0] SET_NS = 64'h1234_5678_ffff_f000;

reg                   tx_ready = 1'b1, record_ready = 1'b1, offered = 1'b0, first = 1'b1;
wire [DATA_WIDTH-1:0] s_data;
wire [LANES-1:0]      s_keep;
wire                  s_valid, s_last, done, sound;
wire [15:0]           offset, s_length, length, dropped_before;
wire [63:0]           rx_ns, tx_ns;
wire [63:0]           now_ns = SET_NS + 8 * (cycle - 1);

reg [79:0] came [0:CYCLES];
reg [63:0] went [0:CYCLES];
integer    arrivals = 0, departures = 0, records = 0;

random_frames #(.DATA_WIDTH(DATA_WIDTH)) source (
    .clk(clk), .rst(1'b0), .stop(cycle < 2), .shortest(16'd1), .longest(16'd60), .pause_percent(cycle[9] ? 7'd30 : 7'd0),
    .tdata(s_data), .tkeep(s_keep), .tvalid(s_valid), .tready(ports[1].s_ready), .tlast(s_last), .offset(offset), .length(s_length)
);

genvar plugin;
generate
    for (plugin = 0; plugin < 2; plugin = plugin + 1) begin : ports
        wire [DATA_WIDTH-1:0] rx_data, tx_data, record_data;
        wire [LANES-1:0]      tx_keep, record_keep;
        wire                  s_ready, rx_valid, rx_last, tx_valid, tx_last, record_valid, record_last;
        wire [7:0]            queue_ready;
        wire [63:0]           stamp_ns;

        // The fabric is a wire to queue 0.
        tsn_reference #(.DATA_WIDTH(DATA_WIDTH), .PLUGIN(plugin), .QUEUE_BYTES(128), .BUFFER_BYTES(128), .RULES(1)) dut (
            .clk(clk), .rst(1'b0), .clock_set(cycle == 0), .clock_set_ns(SET_NS), .clock_step(1'b0), .clock_step_ns(32'd0),
            .clock_trim(32'd0), .time_ns(),
            .s_rx_tdata(s_data), .s_rx_tkeep(s_keep), .s_rx_tvalid(s_valid), .s_rx_tready(s_ready), .s_rx_tlast(s_last),
            .m_rx_tdata(rx_data), .m_rx_tkeep(), .m_rx_tvalid(rx_valid), .m_rx_tready(queue_ready[0]), .m_rx_tlast(rx_last),
            .m_rx_ns(stamp_ns), .entry_write(1'b0), .entry_index(6'd0), .entry_gates(8'd0), .entry_ns(32'd0),
            .entry_beyond_ns(128'd0), .entry_is_last(1'b0), .list_start(1'b0), .list_base_ns(64'd0), .bug_shift_ns(32'd0),
            .bug_entry(6'd0), .bug_cut_ns(32'd0), .bug_unguarded(8'd0), .bug_behind(8'd0), .bug_misclassed(8'd0), .bug_gate(3'd0),
            .s_queue_tdata({{7*DATA_WIDTH{1'b0}}, rx_data}), .s_queue_tvalid({7'd0, rx_valid}), .s_queue_tready(queue_ready),
            .s_queue_tlast({7'd0, rx_last}), .s_queue_length({112'd0, s_length}), .s_queue_rx_ns({448'd0, stamp_ns}),
            .s_queue_early_ns(32'd0),
            .enable(1'b1), .dropped(), .rule_enable(1'b0), .rule_write(1'b0), .rule_index(8'd0), .rule_byte(4'd0),
            .rule_value(8'd0), .rule_mask(8'd0),
            .m_tx_tdata(tx_data), .m_tx_tkeep(tx_keep), .m_tx_tvalid(tx_valid), .m_tx_tready(tx_ready), .m_tx_tlast(tx_last),
            .m_record_tdata(record_data), .m_record_tkeep(record_keep), .m_record_tvalid(record_valid),
            .m_record_tready(record_ready), .m_record_tlast(record_last)
        );

        wire [DATA_WIDTH+LANES+2:0] seen = {s_ready, tx_valid, tx_valid ? {tx_last, tx_keep, tx_data} : {DATA_WIDTH+LANES+1{1'b0}}};
    end
endgenerate

record_reader #(.DATA_WIDTH(DATA_WIDTH)) reader (
    .clk(clk), .rst(1'b0), .tdata(ports[1].record_data), .tkeep(ports[1].record_keep), .tvalid(ports[1].record_valid),
    .tready(record_ready), .tlast(ports[1].record_last), .done(done), .sound(sound), .length(length), .dropped(dropped_before),
    .rx_ns(rx_ns), .tx_ns(tx_ns), .digest()
);

always @(posedge clk) begin
    `CHECK(ports[0].seen == ports[1].seen, "the plug-in makes a difference to forwarding")
    `CHECK(sound, "the record stream is malformed")
    if (s_valid && offset == 0 && !offered) begin
        came[arrivals] = {now_ns, s_length};
        arrivals = arrivals + 1;
    end
    if (ports[1].tx_valid && tx_ready) begin
        went[departures] = now_ns;
        departures = departures + first;
        first = ports[1].tx_last;
    end
    if (done) begin
        `CHECK({rx_ns, length} == came[records + dropped_before], "a record has the wrong rx time")
        `CHECK(tx_ns == went[records + dropped_before], "a record has the wrong tx time")
        records = records + 1;
    end

    offered      <= s_valid && !ports[1].s_ready;
    tx_ready     <= cycle[10] || chance(70);
    record_ready <= cycle % 1500 < 1000 && chance(90);
    if (cycle == CYCLES) begin
        `CHECK(records > 10 && dropped_before > 0, "too little happened")
        pass;
    end
end

endmodule
