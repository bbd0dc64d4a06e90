/* QEMU's mps2-an386, cut down to the size of a common Cortex-M4F part. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 1024K
  RAM : ORIGIN = 0x20000000, LENGTH = 256K
}
