// A three-bit counter with Gray-coded outputs, mapped to cells.lib, with two scan chains.
// The first runs through bit0 and, inverted, bit1. The second is bit2 alone.
module gray_scan (clk, rst_n, count, se, si, gray, so);
    input clk, rst_n, count, se;
    input [1:0] si;
    output [1:0] gray, so;
    wire [2:0] q, next;
    wire q0_n, carry1, carry2;

    XOR2 sum0 (.A(q[0]), .B(count), .Y(next[0]));
    AND2 and1 (.A(q[0]), .B(count), .Y(carry1));
    XOR2 sum1 (.A(q[1]), .B(carry1), .Y(next[1]));
    AND2 and2 (.A(q[1]), .B(carry1), .Y(carry2));
    XOR2 sum2 (.A(q[2]), .B(carry2), .Y(next[2]));
    XOR2 code0 (.A(q[0]), .B(q[1]), .Y(gray[0]));
    XOR2 code1 (.A(q[1]), .B(q[2]), .Y(gray[1]));

    SDFFR bit0 (.D(next[0]), .SI(si[0]), .SE(se), .CK(clk), .RN(rst_n), .Q(q[0]), .QN(q0_n));
    SDFFR bit1 (.D(next[1]), .SI(q0_n), .SE(se), .CK(clk), .RN(rst_n), .Q(q[1]));
    SDFFR bit2 (.D(next[2]), .SI(si[1]), .SE(se), .CK(clk), .RN(rst_n), .Q(q[2]));
    assign so = q[2:1];
endmodule
