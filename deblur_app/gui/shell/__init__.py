"""The application and its one window, which holds the two modes."""
