name: iitmsat
title: IITMSAT
links:
  downlink:
    summary: 19200 Bd coherent GMSK in segments of 19 coded blocks
    frequency: 435 MHz
    half_duplex: true
    modem:
      type: gmsk-segments
      baud: 19200
      bt: 0.3
      precoding: gsm
      inverted: false
      segment_sync: b962040f2d45761b
      burst_sync: 4b7f99aa3c
    framing:
      type: interleaved-blocks
      blocks: 19
      size: 132
      crc: crc-16/ccitt-false
      tail: 8
      constraint_length: 5
      polynomials: [0o23, 0o33]
      rows: 45
    assumed:
      - modem.precoding
      - modem.inverted
      - modem.segment_sync
      - modem.burst_sync
      - framing.blocks
      - framing.size
      - framing.crc
      - framing.tail
      - framing.polynomials
      - framing.rows
    simulate:
      text: "IITMSAT block {n}: {protons} protons, {electrons} electrons "
      fields: {protons: [0, 400], electrons: [200, 9000]}
      size: 132
      burst: 19
      every: 6s
