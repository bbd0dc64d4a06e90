/* An image of one function, with all the code and constants that it reaches and nothing else. */
ENTRY(0)
SECTIONS
{
  .flash 0 : { KEEP(*(.rodata.*FOOTPRINT*)) *(.text .text.* .rodata .rodata.* .data .data.*) }
  /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .vector_table.*) }
}
