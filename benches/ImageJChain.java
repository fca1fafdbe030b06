import ij.ImagePlus;
import ij.plugin.ContrastEnhancer;
import ij.plugin.filter.RankFilters;
import ij.process.ImageProcessor;

/** Prints the least times, in ms, of ImageJ's median and of the papers' whole chain, on one thread. */
public final class ImageJChain {
    private static final int RUNS = 5;

    private ImageJChain() {}

    public static void main(String[] args) {
        ij.Prefs.setThreads(1);
        ImageProcessor frame = new ImagePlus(args[0]).getProcessor();
        long medianNs = Long.MAX_VALUE;
        long chainNs = Long.MAX_VALUE;
        for (int run = 0; run < RUNS; run++) {
            ImageProcessor image = frame.duplicate();
            long start = System.nanoTime();
            new RankFilters().rank(image, 2, RankFilters.MEDIAN);
            medianNs = Math.min(medianNs, System.nanoTime() - start);
            new ContrastEnhancer().equalize(image);
            image.setAutoThreshold("Default dark");
            image.createMask();
            chainNs = Math.min(chainNs, System.nanoTime() - start);
        }
        System.out.println(medianNs / 1e6 + " " + chainNs / 1e6);
    }
}
