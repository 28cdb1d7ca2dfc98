# On 20 stepping stones, a biped dwells on five stones, and steps on each only after another.
# A good plan takes seconds and its proof far longer: give a --time-limit.
version: 1
dt: 0.5
horizon: 25
regions:
  s1: &s1 {box: [0.05, 0.05, 0.55, 0.55]}
  s2: &s2 {box: [0.70, 0.00, 1.20, 0.50]}
  s3: &s3 {box: [1.15, 0.20, 1.65, 0.70]}
  s4: &s4 {box: [1.85, 0.05, 2.35, 0.55]}
  s5: &s5 {box: [2.47, 0.17, 2.97, 0.67]}
  s6: &s6 {box: [0.03, 0.75, 0.53, 1.25]}
  s7: &s7 {box: [0.47, 0.65, 0.97, 1.15]}
  s8: &s8 {box: [1.40, 0.80, 1.90, 1.30]}
  s9: &s9 {box: [2.10, 0.70, 2.60, 1.20]}
  s10: &s10 {box: [2.45, 1.10, 2.95, 1.60]}
  s11: &s11 {box: [0.20, 1.45, 0.70, 1.95]}
  s12: &s12 {box: [0.85, 1.25, 1.35, 1.75]}
  s13: &s13 {box: [1.25, 1.60, 1.75, 2.10]}
  s14: &s14 {box: [1.95, 1.45, 2.45, 1.95]}
  s15: &s15 {box: [2.47, 1.85, 2.97, 2.35]}
  s16: &s16 {box: [0.05, 2.15, 0.55, 2.65]}
  s17: &s17 {box: [0.47, 2.45, 0.97, 2.95]}
  s18: &s18 {box: [1.10, 2.30, 1.60, 2.80]}
  s19: &s19 {box: [1.75, 2.20, 2.25, 2.70]}
  s20: &s20 {box: [2.20, 2.47, 2.70, 2.97]}
world:
  free: [*s1, *s2, *s3, *s4, *s5, *s6, *s7, *s8, *s9, *s10,
         *s11, *s12, *s13, *s14, *s15, *s16, *s17, *s18, *s19, *s20]
robots:
  biped: {start: s1}
dynamics: {type: lip, regions_read: foot}
costs:
  # A foot on a stone's very edge would count as both on it and off it.
  min_robustness: 0.02
  regions: {s1: 0.51, s2: 0.95, s3: 0.14, s4: 0.95, s5: 0.31, s6: 0.42, s7: 0.83,
            s8: 0.41, s9: 0.55, s10: 0.03, s11: 0.75, s12: 0.54, s13: 0.33, s14: 0.79,
            s15: 0.30, s16: 0.45, s17: 0.13, s18: 0.40, s19: 0.20, s20: 0.26}
mission:
  - "(!s3 W s16) & F G[0,1] s3"
  - "(!s5 W s11) & F G[0,1] s5"
  - "(!s8 W s19) & F G[0,1] s8"
  - "(!s10 W s17) & F G[0,1] s10"
  - "(!s13 W s15) & F G[0,1] s13"
