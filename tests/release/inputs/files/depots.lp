Minimize
 cost: 40 open1 + 55 open2 + 4 buses1 + 3 buses2 + 20 hired
Subject To
 need: buses1 + buses2 + hired = 40
 room1: buses1 - 25 open1 <= 0
 room2: buses2 - 25 open2 <= 0
Binaries
 open1 open2
End
