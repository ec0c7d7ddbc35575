"""Life model × stress profile × observation scheme: what a group of units tells about the parameters."""
