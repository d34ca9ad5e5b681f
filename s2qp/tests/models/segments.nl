g3 1 1 0	# Every segment, in AMPL's order. The maximum is ln 3 - 2, at (2, 1, 1).
3 2 1 0 0
1 1
0 0
2 3 2
0 0 0 1
0 0 0 0 0
4 3
0 0
1 0 0 0 1
S0 1 priority
1 7
S4 1 ipopt_zU_in
2 0.5
b
2 0.0
3
1 1.0
x3
0 0.5
1 0.5
2 0.0
d1
0 0.25
r
1 3.0
0 -10.0 10.0
V3 1 0	# total = x + y
0 1.0
v1
C0	# total <= 3
v3
C1	# -10 <= x - z <= 10
l0
V4 0 3	# ln total
o43
v3
O0 1	# (if total > 0 then ln total else -9) - (x - y - 1)^2 - max(z - 2, 2 - z, -5)^2 - 1
o54
4
o35
o29
v3
l0
v4
l-9
o16
o5
o1
o1
v0
v1
l1
l2
o16
o5
o12
3
o1
v2
n2.0
o1
n2.0
v2
n-5.0
n2.0
n-1.0
k2
2
3
J0 2
0 0.0
1 0.0
J1 2
0 1.0
2 -1.0
G0 3
0 0.0
1 0.0
2 0.0
