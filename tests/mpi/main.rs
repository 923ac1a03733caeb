//! Slot-queue over MPI.
