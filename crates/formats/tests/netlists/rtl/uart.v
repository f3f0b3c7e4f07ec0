// Sends four bits between a start bit and a stop bit. The line is released between frames.
module uart (
    input clock, reset_n, tick, send,
    input [3:0] data,
    output line, busy
);
    reg [4:0] frame;
    wire [2:0] left;

    countdown #(.START(6)) bits (clock, reset_n, tick, send, left);

    always @(posedge clock or negedge reset_n)
        if (!reset_n) frame <= 5'b11111;
        else if (send && !busy) frame <= {data, 1'b0};
        else if (tick) frame <= {1'b1, frame[4:1]};

    assign busy = left != 0;
    assign line = busy ? frame[0] : 1'bz;
endmodule

module countdown #(parameter START = 1) (input clock, reset_n, tick, start, output reg [2:0] left);
    always @(posedge clock or negedge reset_n)
        if (!reset_n) left <= 0;
        else if (left == 0) left <= start ? START : 0;
        else if (tick) left <= left - 1;
endmodule
