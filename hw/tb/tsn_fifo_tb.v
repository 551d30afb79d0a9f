// Random writes, commits, discards, reads and resets on both kinds of RAM, against a list that never wraps.

`timescale 1ns / 1ps

module tsn_fifo_tb;

parameter DATA_WIDTH = 8;

`include "bench.vh"

localparam DEPTH = 8, CYCLES = 4000;

reg                  rst = 1'b0, s_valid = 1'b0, s_commit = 1'b0, s_discard = 1'b0, m_ready = 1'b0;
reg [DATA_WIDTH-1:0] s_data = 0;

always @(posedge clk) begin
    s_data    <= {$random(seed), $random(seed)};
    s_valid   <= chance(70);
    s_commit  <= chance(40);
    s_discard <= chance(8);
    m_ready   <= chance(cycle[7] ? 90 : 20);
    rst       <= chance(1) && chance(50);
    if (cycle == CYCLES) pass;
end

genvar block;
generate
    for (block = 0; block < 2; block = block + 1) begin : kinds
        reg  [DATA_WIDTH-1:0] list [0:CYCLES];
        wire [DATA_WIDTH-1:0] m_data;
        wire                  s_ready, m_valid;
        integer               written = 0, committed = 0, shown = 0, read = 0, fulls = 0, reads = 0;

        tsn_fifo #(.WIDTH(DATA_WIDTH), .DEPTH(DEPTH), .BLOCK_RAM(block)) dut (
            .clk(clk), .rst(rst), .s_data(s_data), .s_valid(s_valid), .s_ready(s_ready), .s_commit(s_commit),
            .s_discard(s_discard), .m_data(m_data), .m_valid(m_valid), .m_ready(m_ready)
        );

        always @(posedge clk) begin
            `CHECK(s_ready == (written - read < DEPTH), "it is wrong about being full")
            `CHECK(m_valid == (read < (block ? shown : committed)), "it is wrong about being empty")
            `CHECK(!m_valid || m_data == list[read], "a word is wrong")
            `CHECK(cycle != CYCLES - 1 || (fulls > 0 && reads > 500), "too little happened")
            shown = committed;
            fulls = fulls + !s_ready;
            reads = reads + (m_valid && m_ready);
            read  = read + (m_valid && m_ready);
            if (s_discard) written = committed;
            else if (s_valid && s_ready) begin
                list[written] = s_data;
                written = written + 1;
                if (s_commit) committed = written;
            end
            if (rst) {written, committed, shown, read} = 0;
        end
    end
endgenerate

endmodule
