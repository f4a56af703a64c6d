"""The compiled inner loop. Its cache follows the files in this folder, so it takes nothing from outside them."""
