Minimize
 cost: x + y
Subject To
 low: x + y >= 3
 high: x + y <= 2
Generals
 x
End
