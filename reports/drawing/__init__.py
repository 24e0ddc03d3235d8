"""What all figures share: style, fonts, scales, layout and labels."""
