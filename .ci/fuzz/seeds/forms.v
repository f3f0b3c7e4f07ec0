`timescale 1ns / 1ps
`define W 1
module t #(parameter N = 2) (input [`W:0] a, inout p, output reg y, output [0:2] v, input GND);
  localparam [3:0] L = 4'hx, M = (N * 2 - 1) / 1;
  wire [N - 1:0] \w = a[0] ? {2{p}} : 2'bz;
  (* init = 1'b1 *) reg r, l;
  supply1 up;
  bufif1 #(1, 2) (p, y, a[1]);
  dff f(a[0], q, y);
  always @(posedge p or negedge q) if (!q) y <= 0; else begin y <= ^w == 1; end
  always @* if (up) l = r;
  initial r = 1;
`ifdef W
  assign {v[0], v[1 +: 2]} = ~{a, l} & 3'd5 | q && a ~^ 'b1;
`else
`endif
  \$_MUX_ m(.A(q), .B(l), .S(p), .Y(r));
  specify endspecify
endmodule
`celldefine
module dff(CK, Q, D); input CK, D; output Q;
  trireg m, s; not (low, CK), (mid, m), (Q, s); nmos (s, mid, CK), (m, D, low);
endmodule
