"""Sweeps: a grid of scenarios, run as replications on any number of workers and stored as they arrive.

A *point* is one scenario of the grid. It runs as a series of *replications*, which are independent short runs whose
counts add. A *task* names one replication of one point, and its result is a `Tally` of counts.

`netsim.sweep`, `netsim.find` and `netsim.compare` go through these files, in this order:

1. plan.py expands the grid, validates each point, and decides how many frames its replications have. point.py has
   the `Point` that results. labels.py turns its varied values into cells of the table, and identity.py computes the
   key under which its replications are stored.
2. session.py holds the workers and the folder while points are run. It plans again if a plug-in turns out to keep
   state.
3. runner.py hands out tasks, with the points taking turns, until every point has stopped.
4. executors.py runs a task in this process or in a local worker, and dask_cluster.py runs it on a cluster. Wherever
   that is, job.py simulates the replication.
5. folder.py appends each finished replication to the folder's journal, from which the same call resumes.
6. point_result.py adds up a point's replications in their order, and applies the stop rule after each.
7. results.py makes the table, also from a stored folder. notices.py finds what there is to warn of, and warnings.py
   gives each warning once for the whole grid.

merge.py joins folders that were made apart. The other files serve folders from older releases: format_1.py and
format_2.py compute the keys of those formats, stored_grid.py rebuilds the scenarios of stored points, and
older_replications.py decides which of their replications can be reused.
"""
