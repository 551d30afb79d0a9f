// Three queues under load, behind a list of two entries. Frames must leave whole, in order, a gap apart and within their
// windows; then with a MAC that stalls; and then with one queue wired to the wrong gate, which it must obey.

`timescale 1ns / 1ps

module tsn_egress_port_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

localparam LANES = DATA_WIDTH / 8, PHASE = 2500, BASE_NS = 100, FIRST_NS = 700, CYCLE_NS = 2003;
// Queue 7 has the first entry, and queues 3 and 0 the second.
localparam [7:0] FIRST_GATES = 8'h80, FED = 8'h89;

reg                     m_ready = 1'b1, first = 1'b1;
wire [63:0]             time_ns = 8 * cycle;
wire                    stalling = cycle / PHASE == 1, misclassed = cycle / PHASE >= 2;
wire [8*DATA_WIDTH-1:0] s_data;
wire [7:0]              s_valid, s_ready, s_last;
wire [8*16-1:0]         s_length;
wire [DATA_WIDTH-1:0]   m_data;
wire [LANES-1:0]        m_keep;
wire                    m_valid, m_last;
wire [2:0]              m_queue;
integer                 free_ns = 0, phase_ns, shuts_ns;

tsn_egress_port #(.DATA_WIDTH(DATA_WIDTH), .SIDE_WIDTH(3), .QUEUE_BYTES(128), .QUEUE_FRAMES(4), .ENTRIES(2), .BUGS(1)) dut (
    .clk(clk), .rst(1'b0), .time_ns(time_ns), .entry_write(cycle < 2), .entry_index(cycle[0]),
    .entry_gates(cycle[0] ? ~FIRST_GATES : FIRST_GATES), .entry_ns(cycle[0] ? CYCLE_NS - FIRST_NS : FIRST_NS),
    .entry_beyond_ns(128'd0), .entry_is_last(cycle[0]), .list_start(cycle == 2), .list_base_ns(64'd0 + BASE_NS),
    .bug_shift_ns(32'd0), .bug_entry(1'b0), .bug_cut_ns(32'd0), .bug_unguarded(8'd0), .bug_behind(8'd0),
    .bug_misclassed({misclassed, 7'd0}), .bug_gate(3'd0),
    .s_axis_tdata(s_data), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .s_axis_tlast(s_last), .s_axis_length(s_length),
    .s_axis_side(24'o76543210), .s_axis_early_ns(32'd0), .m_axis_tdata(m_data), .m_axis_tkeep(m_keep), .m_axis_tvalid(m_valid),
    .m_axis_tready(m_ready), .m_axis_tlast(m_last), .m_axis_side(m_queue)
);

genvar q;
generate
    for (q = 0; q < 8; q = q + 1) begin : queues
        reg  [DATA_WIDTH+LANES+16:0] beats [0:3*PHASE];
        wire [LANES-1:0]             keep;
        wire                         gated_first = FIRST_GATES[q] && !misclassed;
        wire [15:0]                  length      = beats[read][15:0];
        integer                      written = 0, read = 0, frames = 0;

        // Queue 3 goes before queue 0, so it is fed only now and then.
        random_frames #(.DATA_WIDTH(DATA_WIDTH), .SALT(q)) source (
            .clk(FED[q] && clk), .rst(1'b0), .stop(cycle < 4 || (q == 3 && cycle % 600 > 40)), .shortest(16'd1), .longest(16'd40),
            .pause_percent(7'd0), .tdata(s_data[DATA_WIDTH*q +: DATA_WIDTH]), .tkeep(keep), .tvalid(s_valid[q]),
            .tready(s_ready[q]), .tlast(s_last[q]), .offset(), .length(s_length[16*q +: 16])
        );

        always @(posedge clk) if (FED[q]) begin
            if (m_valid && m_ready && m_queue == q) begin
                `CHECK(read < written && {m_last, m_keep, m_data, length} == beats[read], "a beat is wrong")
                // Times are rounded down to an edge. A frame that was chosen in the last phase is not judged by this one.
                if (first && !stalling && cycle % PHASE > 100) begin
                    phase_ns = (time_ns + 7 - BASE_NS) % CYCLE_NS;
                    shuts_ns = gated_first ? FIRST_NS : CYCLE_NS;
                    `CHECK(gated_first == (phase_ns < FIRST_NS), "a frame starts behind a shut gate")
                    `CHECK(phase_ns - 7 + 8 * (length + 12) <= shuts_ns, "a frame does not end before its gate shuts")
                    `CHECK(time_ns + 7 >= free_ns, "a frame starts within the gap")
                    free_ns = time_ns + 8 * (length + 24);
                end
                read   <= read + 1;
                frames = frames + m_last;
            end
            if (s_valid[q] && s_ready[q]) begin
                beats[written] <= {s_last[q], keep, s_data[DATA_WIDTH*q +: DATA_WIDTH], s_length[16*q +: 16]};
                written <= written + 1;
            end
            `CHECK(cycle != 3 * PHASE - 1 || frames > 3, "a queue hardly sent")
        end
    end
endgenerate

always @(posedge clk) begin
    if (m_valid && m_ready) first <= m_last;
    m_ready <= !stalling || chance(60);
    if (cycle == 3 * PHASE) pass;
end

endmodule
