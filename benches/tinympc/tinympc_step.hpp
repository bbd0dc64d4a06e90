// The harness's two calls, on TinyMPC's generated solver.

#include <tinympc/tiny_api.hpp>
#include <tinympc/tiny_data.hpp>

void reset()
{
    TinyWorkspace *work = tiny_solver.work;
    for (tinyMatrix *part : { &work->x, &work->u, &work->q, &work->r, &work->p, &work->d, &work->v, &work->vnew,
                              &work->z, &work->znew, &work->g, &work->y }) {
        part->setZero();
    }
}

float step(const float *x)
{
    tiny_solver.work->x.col(0) << x[0], x[1];
    tiny_solve(&tiny_solver);
    return tiny_solver.solution->u(0, 0);
}
