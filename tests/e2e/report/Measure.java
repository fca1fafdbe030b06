// Prints the volume and the centre of what is missing and what is excess, in ImageJ's calibration.

import ij.ImagePlus;
import ij.io.Opener;
import ij.measure.Calibration;
import java.util.Arrays;

class Measure {
    public static void main(String[] args) {
        ImagePlus image = new Opener().openImage(args[0]);
        System.out.printf("{\"missing\": %s, \"excess\": %s}", measure(image, 2), measure(image, 3));
    }

    static String measure(ImagePlus image, int value) {
        Calibration scale = image.getCalibration();
        double count = 0, x = 0, y = 0, z = 0;
        for (int slice = 0; slice < image.getNSlices(); slice++) {
            for (int row = 0; row < image.getHeight(); row++) {
                for (int column = 0; column < image.getWidth(); column++) {
                    if (image.getStack().getVoxel(column, row, slice) == value) {
                        count++;
                        x += scale.getX(column + 0.5);
                        y += scale.getY(row + 0.5, image.getHeight());
                        z += scale.getZ(slice);
                    }
                }
            }
        }
        double volume = count * scale.pixelWidth * scale.pixelHeight * scale.pixelDepth;
        return Arrays.toString(new double[] {volume, x / count, y / count, z / count});
    }
}
