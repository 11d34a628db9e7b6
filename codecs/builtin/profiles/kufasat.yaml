name: kufasat
title: KufaSat
links:
  beacon:
    summary: Morse on a keyed carrier, at any speed from 10 to 35 words a minute
    frequency: 435 MHz
    half_duplex: true
    modem: {type: cw, wpm: 20, min_wpm: 10, max_wpm: 35, end_silence: 2s, end_dots: 20}
    framing: {type: morse}
    assumed: [modem.wpm, modem.min_wpm, modem.max_wpm, modem.end_silence, modem.end_dots]
    simulate:
      text: "KUFASAT {n}"
      every: 15s
