// A first-word-fall-through FIFO with a packet mode: words come out only once they are committed, and those that are not
// can be discarded. With s_commit tied high and s_discard low it is a plain FIFO.

`timescale 1ns / 1ps
`default_nettype none

module tsn_fifo #(
    parameter WIDTH = 8,
    // In words; a power of two, at least 2.
    parameter DEPTH = 16,
    // 1 reads through a register, as block RAM must, and shows a word two edges after its commit. 0 suits LUT RAM, and
    // shows it after one.
    parameter BLOCK_RAM = 1
) (
`ifdef FORMAL
    output wire [$clog2(DEPTH):0] f_read, f_committed, f_written,
    output wire [DEPTH*WIDTH-1:0] f_words,
`endif
    input  wire             clk,
    input  wire             rst,

    input  wire [WIDTH-1:0] s_data,
    input  wire             s_valid,
    output wire             s_ready,
    // Commits the word that is written at this edge, and all before it.
    input  wire             s_commit,
    // Forgets all that is not committed, with any word of this edge. It goes before s_commit.
    input  wire             s_discard,

    output wire [WIDTH-1:0] m_data,
    output wire             m_valid,
    input  wire             m_ready
);

localparam BITS = $clog2(DEPTH);

generate
    if (DEPTH < 2 || DEPTH != 1 << BITS) begin : bad_depth
        DEPTH_must_be_a_power_of_two error ();
    end
endgenerate

// Each pointer has a bit above the address, which tells full from empty.
reg [BITS:0]    written = 0, committed = 0, read = 0;
reg [WIDTH-1:0] words [0:DEPTH-1];
// Only with BLOCK_RAM: the register at its output, and committed an edge later, when the RAM is sure to have the words.
reg [WIDTH-1:0] head;
reg [BITS:0]    shown = 0;

localparam REGISTERED = BLOCK_RAM != 0;

wire            push      = s_valid && s_ready;
wire            pop       = m_valid && m_ready;
wire            fetch     = REGISTERED && (pop || shown != committed);
wire [BITS:0]   next_read = pop ? read + 1'b1 : read;
// It changes nothing, but spares a simulator the many edges at which a FIFO rests.
wire            active    = push || pop || fetch || s_discard || rst;

assign s_ready = written != {!read[BITS], read[BITS-1:0]};
assign m_data  = REGISTERED ? head : words[read[BITS-1:0]];
assign m_valid = (REGISTERED ? shown : committed) != read;

always @(posedge clk) if (active) begin
    if (push) begin
        words[written[BITS-1:0]] <= s_data;
        written <= written + 1'b1;
        if (s_commit) committed <= written + 1'b1;
    end
    if (s_discard) {written, committed} <= {committed, committed};
    if (fetch) begin
        head  <= words[next_read[BITS-1:0]];
        shown <= committed;
    end
    read <= next_read;
    if (rst) {written, committed, shown, read} <= 0;
end

`ifdef FORMAL
wire [BITS:0] f_level = committed - read, f_filled = written - read, f_shown = shown - read;

assign {f_read, f_committed, f_written} = {read, committed, written};

genvar f_word;
generate
    for (f_word = 0; f_word < DEPTH; f_word = f_word + 1) begin : f_export
        assign f_words[f_word*WIDTH +: WIDTH] = words[f_word];
    end
endgenerate

always @* begin
    // It never overflows, and shows nothing but the oldest committed word.
    assert (f_level <= f_filled && f_filled <= DEPTH);
    if (REGISTERED) assert (f_shown <= f_level);
    if (m_valid) assert (f_level != 0 && m_data == words[read[BITS-1:0]]);
end
`endif

endmodule

`resetall
