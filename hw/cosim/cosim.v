// Runs tsn_reference for the Go side, which plays the fabric and the rest of the network. Numbers are hexadecimal, and times
// are picoseconds of this simulation. Each command is a line on standard input.
//
//   e INDEX GATES NS BEYOND LAST                            write a gate entry
//   f RULE BYTE VALUE MASK                                  write a byte of a filter rule
//   b SHIFT ENTRY CUT UNGUARDED BEHIND MISCLASSED GATE      switch bugs on
//   c NS                                                    set the clock
//   s BASE                                                  start the gate list
//   l SOURCE LENGTH STAMP EARLY, and then the beats         load a frame; sources 0 to 7 feed the queues, the rest are links in
//   r TIME                                                  run the edges before TIME, or until a frame leaves
//
// All but l and r take one edge. What happens is told on standard output, and the records go to the file "records".
//
//   came INGRESS STAMP      chose QUEUE START_NS      left QUEUE TIME      ended QUEUE TIME      at TIME_OF_THE_NEXT_EDGE DROPPED

`timescale 1ps / 1ps

module cosim;

parameter DATA_WIDTH = 8, PLUGIN = 1, INGRESSES = 1, CLOCK_PS = 8000, QUEUE_BYTES = 4096, ENTRIES = 64, SPAN_BITS = 16;
parameter BYTE_TIME = 8 << 16, FRAMING_BYTES = 12, GAP_BYTES = 12, BUFFER_BYTES = 4096, BUFFER_RECORDS = 32, RULES = 1;
parameter FILTERING = 0, LONGEST = 1518, SKIPPING = 1, WAVEFORM = 0;

localparam LANES = DATA_WIDTH / 8, SOURCES = 8 + INGRESSES, STDIN = 32'h8000_0000;

reg                       clk = 1'b0, clock_set = 1'b0, clock_step = 1'b0, list_start = 1'b0;
reg                       entry_write = 1'b0, entry_is_last, rule_write = 1'b0;
reg [63:0]                clock_set_ns, list_base_ns;
reg [31:0]                clock_step_ns = 0, entry_ns, bug_shift_ns = 0, bug_cut_ns = 0;
reg [$clog2(ENTRIES)-1:0] entry_index, bug_entry = 0;
reg [8*SPAN_BITS-1:0]     entry_beyond_ns;
reg [7:0]                 entry_gates, rule_index, rule_value, rule_mask, bug_unguarded = 0, bug_behind = 0, bug_misclassed = 0;
reg [3:0]                 rule_byte;
reg [2:0]                 bug_gate = 0;

// The data are registers, since Icarus resolves a wire of several drivers bit by bit whenever one of them changes.
reg  [8*DATA_WIDTH-1:0]         queue_data;
reg  [INGRESSES*DATA_WIDTH-1:0] rx_data;
wire [7:0]                      queue_valid, queue_ready, queue_last;
wire [8*16-1:0]                 queue_length;
wire [8*64-1:0]                 queue_rx_ns;
wire [8*4-1:0]                  queue_early_ns;
wire [INGRESSES*LANES-1:0]      rx_keep;
wire [INGRESSES-1:0]            rx_valid, rx_ready, rx_last;
wire [INGRESSES*64-1:0]         stamps;
wire [DATA_WIDTH-1:0]           record_data;
wire [LANES-1:0]                record_keep;
wire                            tx_valid, tx_last, record_valid;
wire [31:0]                     dropped;

tsn_reference #(
    .DATA_WIDTH(DATA_WIDTH), .PLUGIN(PLUGIN), .INGRESSES(INGRESSES), .CLOCK_PS(CLOCK_PS), .QUEUE_BYTES(QUEUE_BYTES),
    .ENTRIES(ENTRIES), .SPAN_BITS(SPAN_BITS), .BYTE_TIME(BYTE_TIME), .FRAMING_BYTES(FRAMING_BYTES), .GAP_BYTES(GAP_BYTES),
    .BUGS(1), .BUFFER_BYTES(BUFFER_BYTES), .BUFFER_RECORDS(BUFFER_RECORDS), .RULES(RULES)
) dut (
    .clk(clk), .rst(1'b0), .clock_set(clock_set), .clock_set_ns(clock_set_ns), .clock_step(clock_step),
    .clock_step_ns(clock_step_ns), .clock_trim(32'd0), .time_ns(),
    .s_rx_tdata(rx_data), .s_rx_tkeep(rx_keep), .s_rx_tvalid(rx_valid), .s_rx_tready(rx_ready), .s_rx_tlast(rx_last),
    .m_rx_tdata(), .m_rx_tkeep(), .m_rx_tvalid(), .m_rx_tready({INGRESSES{1'b1}}), .m_rx_tlast(), .m_rx_ns(stamps),
    .entry_write(entry_write), .entry_index(entry_index), .entry_gates(entry_gates), .entry_ns(entry_ns),
    .entry_beyond_ns(entry_beyond_ns), .entry_is_last(entry_is_last), .list_start(list_start), .list_base_ns(list_base_ns),
    .bug_shift_ns(bug_shift_ns), .bug_entry(bug_entry), .bug_cut_ns(bug_cut_ns), .bug_unguarded(bug_unguarded),
    .bug_behind(bug_behind), .bug_misclassed(bug_misclassed), .bug_gate(bug_gate),
    .s_queue_tdata(queue_data), .s_queue_tvalid(queue_valid), .s_queue_tready(queue_ready), .s_queue_tlast(queue_last),
    .s_queue_length(queue_length), .s_queue_rx_ns(queue_rx_ns), .s_queue_early_ns(queue_early_ns),
    .enable(1'b1), .dropped(dropped), .rule_enable({RULES{FILTERING != 0}}), .rule_write(rule_write), .rule_index(rule_index),
    .rule_byte(rule_byte), .rule_value(rule_value), .rule_mask(rule_mask),
    .m_tx_tdata(), .m_tx_tkeep(), .m_tx_tvalid(tx_valid), .m_tx_tready(1'b1), .m_tx_tlast(tx_last),
    .m_record_tdata(record_data), .m_record_tkeep(record_keep), .m_record_tvalid(record_valid), .m_record_tready(1'b1),
    .m_record_tlast()
);

// A task in a generated scope cannot be called by a number, so each source looks out for its own.
integer    loading = -1;
reg [15:0] load_length;
reg [63:0] load_stamp;
reg [3:0]  load_early;

genvar s;
generate
    for (s = 0; s < SOURCES; s = s + 1) begin : sources
        wire [DATA_WIDTH-1:0] data;
        wire [LANES-1:0]      keep;
        wire                  valid, ready, last, first;
        wire [15:0]           length;
        wire [63:0]           rx_ns;
        wire [3:0]            early_ns;

        cosim_source #(.DATA_WIDTH(DATA_WIDTH), .LONGEST(LONGEST)) source (
            .clk(clk), .tdata(data), .tkeep(keep), .tvalid(valid), .tready(ready), .tlast(last), .length(length), .rx_ns(rx_ns),
            .early_ns(early_ns), .first(first)
        );

        always wait (loading == s) begin
            source.load(load_length, load_stamp, load_early);
            loading = -1;
        end

        if (s < 8) begin : queue
            always @* queue_data[DATA_WIDTH*s +: DATA_WIDTH] = data;
            assign {queue_valid[s], queue_last[s], queue_length[16*s +: 16], queue_rx_ns[64*s +: 64]} = {valid, last, length, rx_ns};
            assign queue_early_ns[4*s +: 4] = early_ns;
            assign ready = queue_ready[s];
        end else begin : link
            always @* rx_data[DATA_WIDTH*(s-8) +: DATA_WIDTH] = data;
            assign {rx_keep[LANES*(s-8) +: LANES], rx_valid[s-8], rx_last[s-8]} = {keep, valid, last};
            assign ready = rx_ready[s-8];

            always wait (valid && first) @(posedge clk) if (valid && first) $display("came %0h %0h", s - 8, stamps[64*(s-8) +: 64]);
        end
    end
endgenerate

always wait (dut.port.selector.found) @(posedge clk) begin
    if (dut.port.selector.found) $display("chose %0h %0h", dut.port.selector.best, dut.time_ns + CLOCK_PS / 1000 + dut.port.selector.best_ns);
end

integer records, lane;
reg     tx_first = 1'b1, has_left = 1'b0;

wire tx_bounds = tx_valid && (tx_first || tx_last);

always wait (tx_bounds) @(posedge clk) if (tx_bounds) begin
    if (tx_first) $display("left %0h %0h", dut.port.chosen, $time);
    if (tx_first) has_left = 1'b1;
    if (tx_last) $display("ended %0h %0h", dut.port.chosen, $time);
    tx_first <= tx_last;
end

generate
    if (LANES == 1) always @(posedge clk) begin
        if (record_valid) $fwrite(records, "%c", record_data);
    end else always @(posedge clk) if (record_valid) begin
        if (&record_keep) $fwrite(records, "%c%c%c%c%c%c%c%c", record_data[7:0], record_data[15:8], record_data[23:16],
                                  record_data[31:24], record_data[39:32], record_data[47:40], record_data[55:48], record_data[63:56]);
        else for (lane = 0; record_keep[lane]; lane = lane + 1) $fwrite(records, "%c", record_data[8*lane +: 8]);
    end
endgenerate

// Commands are taken while clk is low, half a period before an edge.
localparam HALF_PS = CLOCK_PS / 2;

task tick;
    begin
        #HALF_PS clk = 1'b1;
        #HALF_PS clk = 1'b0;
    end
endtask

// While nothing moves, clk pauses and the clock is stepped over the pause. That ends a few periods before the gates change
// or the link is free, and is whole in both periods and nanoseconds.
localparam QUIET_EDGES = 4, MARGIN_NS = 5 * CLOCK_PS / 1000, WHOLE_NS = 32, LONGEST_PAUSE_NS = 1 << 30;

// A source that a full queue stalls does not move, and stays stalled until a frame leaves.
wire    moving = (queue_valid & queue_ready) != 0 || rx_valid != 0 || dut.port.sending || dut.port.selector.found ||
                 dut.port.gate_opening != 0 || record_valid;
wire    interrupted = has_left || !moving;
integer quiet = 0;

task pause(input signed [63:0] most_ns);
    reg signed [63:0] ns, until_free_ns;
    begin
        ns            = most_ns < LONGEST_PAUSE_NS ? most_ns : LONGEST_PAUSE_NS;
        until_free_ns = $signed(dut.port.selector.until_free_ns);
        if (dut.port.list.running && dut.port.list.until_end_ns < ns) ns = dut.port.list.until_end_ns;
        if (dut.port.selector.busy && until_free_ns < ns) ns = until_free_ns;
        ns = (ns - MARGIN_NS) / WHOLE_NS * WHOLE_NS;
        {clock_step, clock_step_ns} = {ns > 0, ns[31:0]};
        tick;
        if (clock_step) #(1000 * ns) clock_step = 1'b0;
    end
endtask

task run(input [63:0] until_ps);
    begin
        has_left = 1'b0;
        while ($time + HALF_PS < until_ps && !has_left) begin : stretch
            if (moving || !SKIPPING) begin
                quiet = 0;
                // Nearly all edges are these, and reading a variable is what takes Icarus its time.
                repeat ((until_ps - $time - HALF_PS - 1) / CLOCK_PS % (1 << 30) + 1) begin
                    #HALF_PS clk = 1'b1;
                    #HALF_PS clk = 1'b0;
                    if (interrupted) disable stretch;
                end
            end else begin
                quiet = quiet + 1;
                if (quiet > QUIET_EDGES) pause((until_ps - $time - HALF_PS) / 1000);
                else tick;
            end
        end
        $display("at %0h %0h", $time + HALF_PS, dropped);
        $fflush(32'h8000_0001);
    end
endtask

reg [7:0]  command;
reg [63:0] until_ps;
integer    source, fields;

initial begin
    records = $fopen("records", "wb");
    if (WAVEFORM) begin
        $dumpfile("waveform.vcd");
        $dumpvars(1, dut, dut.port, dut.plugged.postcard);
    end
    tick;
    while ($fscanf(STDIN, " %c", command) == 1) begin
        case (command)
            "e": entry_write = $fscanf(STDIN, "%h %h %h %h %h", entry_index, entry_gates, entry_ns, entry_beyond_ns, entry_is_last) == 5;
            "f": rule_write = $fscanf(STDIN, "%h %h %h %h", rule_index, rule_byte, rule_value, rule_mask) == 4;
            "b": fields = $fscanf(STDIN, "%h %h %h %h %h %h %h", bug_shift_ns, bug_entry, bug_cut_ns, bug_unguarded, bug_behind, bug_misclassed, bug_gate);
            "c": clock_set = $fscanf(STDIN, "%h", clock_set_ns) == 1;
            "s": list_start = $fscanf(STDIN, "%h", list_base_ns) == 1;
            "l": fields = $fscanf(STDIN, "%h %h %h %h", source, load_length, load_stamp, load_early) + $fgetc(STDIN);
            "r": fields = $fscanf(STDIN, "%h", until_ps);
        endcase
        if (command == "l") begin
            loading = source;
            wait (loading < 0) quiet = 0;
        end else if (command == "r") run(until_ps);
        else begin
            tick;
            {entry_write, rule_write, clock_set, list_start} = 0;
        end
    end
    $fclose(records);
    $finish;
end

endmodule
