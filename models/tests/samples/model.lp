\ The same model as model.mps and model.qplib.
Maximize
 profit: 3 a + 2 b - n + 0.5 y + [ - 8 a * b ] / 2 + 7
Subject To
 band: 1 <= a + n + y <= 4
 pair: b + [ 2 a * b ] <= 2
Bounds
 -2 <= n <= 5
 y free
Binaries
 a b
Generals
 n
End
