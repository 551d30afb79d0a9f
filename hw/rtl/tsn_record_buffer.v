// Holds mirrored frames in a packet-mode FIFO, and their rx and tx times in a FIFO each. A fourth has their lengths.
//
// Its input cannot be stalled. A frame enters all four FIFOs at its last beat, or none: if it is not wanted, if any of them
// lacks room, or if its bytes have holes. TSNCard pushes the times at the first byte, and would have to take them back.

`timescale 1ns / 1ps
`default_nettype none

module tsn_record_buffer #(
    parameter DATA_WIDTH = 8,
    // What it holds: powers of two, and at most 32,768 bytes. Each frame takes whole beats.
    parameter BYTES   = 4096,
    parameter RECORDS = 32
) (
    input  wire                    clk,
    input  wire                    rst,

    input  wire [DATA_WIDTH-1:0]   s_data,
    input  wire [DATA_WIDTH/8-1:0] s_keep,
    input  wire                    s_valid,
    input  wire                    s_last,
    // These three are read at the last beat.
    input  wire                    s_wanted,
    input  wire [63:0]             s_rx_ns,
    input  wire [63:0]             s_tx_ns,

    output wire [DATA_WIDTH-1:0]   m_data,
    output wire                    m_valid,
    input  wire                    m_ready,
    output wire                    m_last,
    // These four hold through the frame. m_dropped is the low half of what dropped was as the frame came in.
    output wire [63:0]             m_rx_ns,
    output wire [63:0]             m_tx_ns,
    output wire [15:0]             m_length,
    output wire [15:0]             m_dropped,

    // The wanted frames that were not stored. It wraps.
    output reg  [31:0]             dropped = 32'd0
);

localparam LANES = DATA_WIDTH / 8;
localparam WORDS = BYTES / LANES;

generate
    if (BYTES > 32768) begin : bad_size
        BYTES_must_be_at_most_32768 error ();
    end
endgenerate

function [15:0] bytes_in(input [LANES-1:0] keep);
    integer lane;
    begin
        bytes_in = 16'd0;
        for (lane = 0; lane < LANES; lane = lane + 1) if (keep[lane]) bytes_in = lane[15:0] + 16'd1;
    end
endfunction

reg [15:0] length_before = 16'd0;  // of the frame's earlier beats
reg        spoilt_before = 1'b0;

wire frames_ready, rx_ready, tx_ready, lengths_ready;
wire unused_rx_valid, unused_tx_valid, unused_lengths_valid;  // implied by m_valid

wire [LANES-1:0] keep_above = s_keep + 1'b1;
wire [15:0]      length     = length_before + bytes_in(s_keep);

wire no_holes = s_last ? s_keep[0] && (s_keep & keep_above) == 0 : &s_keep;
wire spoilt   = spoilt_before || !frames_ready || !no_holes;
wire ends     = s_valid && s_last;
wire store    = ends && s_wanted && !spoilt && rx_ready && tx_ready && lengths_ready;
wire discard  = s_valid && (spoilt || s_last) && !store;
wire retire   = m_valid && m_ready && m_last;

always @(posedge clk) begin
    if (s_valid) begin
        length_before <= s_last ? 16'd0 : length;
        spoilt_before <= spoilt && !s_last;
        if (s_last && s_wanted && !store) dropped <= dropped + 1'b1;
    end
    if (rst) {length_before, spoilt_before, dropped} <= 0;
end

`ifdef FORMAL
localparam F_WORD_BITS = $clog2(WORDS), F_SLOT_BITS = $clog2(RECORDS);

wire [F_WORD_BITS:0]            f_read, f_committed, f_written;
wire [F_SLOT_BITS:0]            f_rx_read, f_rx_committed, f_rx_written, f_tx_read, f_tx_committed, f_tx_written;
wire [F_SLOT_BITS:0]            f_lengths_read, f_lengths_committed, f_lengths_written;
wire [WORDS*(DATA_WIDTH+1)-1:0] f_words;
wire [RECORDS*64-1:0]           f_rx_words, f_tx_words;
`endif

tsn_fifo #(.WIDTH(DATA_WIDTH + 1), .DEPTH(WORDS), .BLOCK_RAM(1)) frames (
`ifdef FORMAL
    .f_read(f_read), .f_committed(f_committed), .f_written(f_written), .f_words(f_words),
`endif
    .clk(clk), .rst(rst),
    .s_data({s_last, s_data}), .s_valid(s_valid), .s_ready(frames_ready), .s_commit(s_last), .s_discard(discard),
    .m_data({m_last, m_data}), .m_valid(m_valid), .m_ready(m_ready)
);

tsn_fifo #(.WIDTH(64), .DEPTH(RECORDS), .BLOCK_RAM(0)) rx_times (
`ifdef FORMAL
    .f_read(f_rx_read), .f_committed(f_rx_committed), .f_written(f_rx_written), .f_words(f_rx_words),
`endif
    .clk(clk), .rst(rst),
    .s_data(s_rx_ns), .s_valid(store), .s_ready(rx_ready), .s_commit(1'b1), .s_discard(1'b0),
    .m_data(m_rx_ns), .m_valid(unused_rx_valid), .m_ready(retire)
);

tsn_fifo #(.WIDTH(64), .DEPTH(RECORDS), .BLOCK_RAM(0)) tx_times (
`ifdef FORMAL
    .f_read(f_tx_read), .f_committed(f_tx_committed), .f_written(f_tx_written), .f_words(f_tx_words),
`endif
    .clk(clk), .rst(rst),
    .s_data(s_tx_ns), .s_valid(store), .s_ready(tx_ready), .s_commit(1'b1), .s_discard(1'b0),
    .m_data(m_tx_ns), .m_valid(unused_tx_valid), .m_ready(retire)
);

tsn_fifo #(.WIDTH(32), .DEPTH(RECORDS), .BLOCK_RAM(0)) lengths (
`ifdef FORMAL
    .f_read(f_lengths_read), .f_committed(f_lengths_committed), .f_written(f_lengths_written),
`endif
    .clk(clk), .rst(rst),
    .s_data({dropped[15:0], length}), .s_valid(store), .s_ready(lengths_ready), .s_commit(1'b1), .s_discard(1'b0),
    .m_data({m_dropped, m_length}), .m_valid(unused_lengths_valid), .m_ready(retire)
);

`ifdef FORMAL
// Nothing is assumed of any input.
wire [F_WORD_BITS:0] f_level   = f_committed - f_read, f_filled = f_written - f_read;
wire [F_SLOT_BITS:0] f_records = f_rx_committed - f_rx_read;

// Each word of the packet FIFO is tagged with the slot that its frame's times have, or are going to have.
(* mem2reg *) reg [F_SLOT_BITS:0] f_tags [0:WORDS-1];

always @(posedge clk) if (s_valid && frames_ready) f_tags[f_written[F_WORD_BITS-1:0]] <= f_rx_written;

// The FIFOs are in step: they come and go together, and the frame that is next out has the times that are next out.
always @* begin
    assert (f_rx_read == f_tx_read && f_rx_read == f_lengths_read);
    assert (f_rx_committed == f_tx_committed && f_rx_committed == f_lengths_committed);
    assert (f_rx_written == f_rx_committed && f_tx_written == f_tx_committed && f_lengths_written == f_lengths_committed);
    assert ((f_level == 0) == (f_records == 0));
    if (f_level != 0) assert (f_tags[f_read[F_WORD_BITS-1:0]] == f_rx_read);
    if (m_valid) assert (unused_rx_valid && unused_tx_valid && unused_lengths_valid);
end

// Tags go up by one after each last beat and nowhere else, and only whole frames are committed.
genvar f_address, f_index;
generate
    for (f_address = 0; f_address < WORDS; f_address = f_address + 1) begin : f_each_word
        wire [F_WORD_BITS-1:0] place = f_address - f_read;
        wire                   last  = f_words[f_address*(DATA_WIDTH+1) + DATA_WIDTH];
        wire [F_SLOT_BITS:0]   tag   = f_tags[f_address], next_tag = tag + last, ahead = tag - f_rx_read;

        always @* begin
            if (place < f_level) assert (ahead < f_records);
            if (place + 1 < f_level) assert (next_tag == f_tags[(f_address + 1) % WORDS]);
            else if (place < f_level) assert (last && next_tag == f_rx_committed);
            else if (place < f_filled) assert (!last && tag == f_rx_committed);
        end
    end
endgenerate

// They are paired: any frame that the solver picks leaves with the times that it came with.
(* anyseq *) wire   f_pick;
reg                 f_following = 1'b0;
reg [63:0]          f_rx_ns, f_tx_ns;
reg [F_SLOT_BITS:0] f_slot;

wire [F_SLOT_BITS:0] f_ahead   = f_slot - f_rx_read;
wire                 f_leaving = f_following && m_valid && f_tags[f_read[F_WORD_BITS-1:0]] == f_slot;

always @(posedge clk) begin
    if (store && f_pick && !f_following) {f_following, f_rx_ns, f_tx_ns, f_slot} <= {1'b1, s_rx_ns, s_tx_ns, f_rx_written};
    if (rst || (f_leaving && retire)) f_following <= 1'b0;
end

always @* begin
    if (f_following) assert (f_ahead < f_records);
    if (f_leaving) assert (m_rx_ns == f_rx_ns && m_tx_ns == f_tx_ns);
end

generate
    for (f_index = 0; f_index < RECORDS; f_index = f_index + 1) begin : f_each_slot
        always @* if (f_following && f_slot[F_SLOT_BITS-1:0] == f_index)
            assert (f_rx_words[64*f_index +: 64] == f_rx_ns && f_tx_words[64*f_index +: 64] == f_tx_ns);
    end
endgenerate

// Every wanted frame is stored or counted.
reg [31:0] f_dropped = 32'd0;

always @(posedge clk) f_dropped <= rst ? 32'd0 : f_dropped + (ends && s_wanted && !(frames_ready && !discard));

always @* begin
    assert (dropped == f_dropped);

    cover (ends && s_wanted && !frames_ready);
    cover (ends && s_wanted && !rx_ready);
    cover (f_leaving && m_dropped != 0);
end
`endif

endmodule

`resetall
