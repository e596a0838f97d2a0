// Imported functions for $AMPLFUNC. The structs are the leading fields of the ASL's own, so that
// this builds without its headers.
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <unistd.h>

struct Arguments {
    int count, real_count;
    int *places;
    double *reals;
    const char **strings;
    double *gradient, *hessian;
};
struct Exports {
    FILE *errors;
    void (*add)(const char *, double (*)(Arguments *), int, int, void *, Exports *);
};

// (x - the length of text)^2
static double distance(Arguments *a) {
    double gap = a->reals[0] - strlen(a->strings[0]);
    if (a->gradient) a->gradient[0] = 2 * gap;
    if (a->hessian) a->hessian[0] = 2;
    return gap * gap;
}

// x itself. Beyond x = 2 it makes the file `trapped`, and then fails as the text says.
static double trap(Arguments *a) {
    if (a->reals[0] > 2) {
        fclose(fopen("trapped", "w"));
        if (!strcmp(a->strings[0], "exit")) exit(7);
        if (!strcmp(a->strings[0], "die")) raise(SIGKILL);
        sigset_t all;
        sigfillset(&all);
        sigprocmask(SIG_BLOCK, &all, nullptr);
        sleep(600);
    }
    if (a->gradient) a->gradient[0] = 1;
    if (a->hessian) a->hessian[0] = 0;
    return a->reals[0];
}

extern "C" void funcadd_ASL(Exports *exports) {
    if (getenv("HANG_WHILE_LOADING")) {
        fclose(fopen("trapped", "w"));
        sleep(600);
    }
    const int takes_strings = 1;
    exports->add("distance", distance, takes_strings, 2, nullptr, exports);
    exports->add("trap", trap, takes_strings, 2, nullptr, exports);
}
